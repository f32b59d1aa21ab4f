import type { OpenAPIHono } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { authenticate, callerWithSecret } from '../api/authentication.js';
import { MAX_JSON_BYTES, readBody } from '../api/input.js';
import { problemOf } from '../api/problems.js';
import type { Services } from '../api/services.js';
import { closeSession, LINK_MINUTES, openSession, ticketTaker } from '../api/sessions.js';
import { Notice } from './parts/blocks.js';
import { Field } from './parts/forms.js';
import { Brand, render } from './parts/shell.js';

/** Where to go after signing in: a path of this site, or else the overview. */
export function localPath(next: string | null | undefined): string {
  return next && /^\/(?![/\\])[!-~]*$/.test(next) ? next : '/';
}

function signInPage(c: Context, next: string, problem?: string, status?: number): Promise<Response> {
  const page = (
    <main class="gate">
      <Brand />
      <form class="card form" method="post" action="/sign-in">
        <h1>Sign in</h1>
        {problem && <Notice tone="bad">{problem}</Notice>}
        <input type="hidden" name="next" value={next} />
        <Field label="Token">
          <input type="password" name="token" required autofocus autocomplete="current-password" />
        </Field>
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
      <p class="muted">
        An admin of your project can make you a token. The operator's is <code>DRAGLINE_ADMIN_TOKEN</code>, or{' '}
        <code>adminToken</code> in <code>.dragline/secrets.json</code>.
      </p>
    </main>
  );
  return render(c, 'Sign in', page, status);
}

export function addSignIn(app: OpenAPIHono, services: Services): void {
  const takeTicket = ticketTaker(services);

  app.get('/sign-in', async (c) => {
    const ticket = c.req.query('ticket');
    const next = localPath(c.req.query('next'));
    // A HEAD comes from a link's preview, which must not use the ticket up.
    if (ticket !== undefined && c.req.method === 'GET' && takeTicket(ticket)) {
      openSession(services, c, null);
      return c.redirect(next);
    }
    if (await authenticate(services, c).catch(() => undefined)) return c.redirect(next);
    const spent = `This link works once, for ${LINK_MINUTES} minutes. Give a token, or start \`dragline up\` again for a new link.`;
    return signInPage(c, next, ticket === undefined ? undefined : spent);
  });

  app.post('/sign-in', async (c) => {
    const form = new URLSearchParams((await readBody(c, MAX_JSON_BYTES)).toString());
    const next = localPath(form.get('next'));
    try {
      const { token } = await callerWithSecret(services, form.get('token')?.trim() ?? '');
      openSession(services, c, token?.id ?? null);
      return c.redirect(next, 303);
    } catch (error) {
      const { status, detail } = problemOf(error, services.log);
      return signInPage(c, next, detail, status);
    }
  });

  app.post('/sign-out', (c) => {
    closeSession(services, c);
    return c.redirect('/sign-in', 303);
  });
}
