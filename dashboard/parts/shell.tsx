import type { Context } from 'hono';
import { getCookie } from 'hono/cookie';
import type { Child, PropsWithChildren } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Me } from '../replies.js';
import { Icon, type IconName } from './icons.js';

/** Nothing inline and nothing from elsewhere, so markup that slipped into a page could neither run nor call out. */
const POLICY = [
  "default-src 'none'",
  ...['script-src', 'style-src', 'img-src', 'connect-src', 'form-action'].map((source) => `${source} 'self'`),
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

const SECTIONS: { href: string; label: string; icon: IconName; key: string; isOperators?: true }[] = [
  { href: '/', label: 'Overview', icon: 'overview', key: 'o' },
  { href: '/jobs', label: 'Jobs', icon: 'jobs', key: 'j' },
  { href: '/dispatch', label: 'Dispatch', icon: 'dispatch', key: 'd' },
  { href: '/hosts', label: 'Hosts', icon: 'hosts', key: 'h', isOperators: true },
  { href: '/projects', label: 'Projects', icon: 'projects', key: 'p' },
  { href: '/docs', label: 'API', icon: 'code', key: 'a' },
];

export async function render(c: Context, title: string, body: Child, status: number = 200): Promise<Response> {
  const page = (
    <html lang="en" data-theme={getCookie(c, 'dragline-theme')}>
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>{`${title} · Dragline`}</title>
        <link rel="icon" href="/assets/icon.svg" />
        <link rel="stylesheet" href="/assets/styles.css" />
        <script type="module" src="/assets/client.js" />
      </head>
      <body>{body}</body>
    </html>
  );
  return c.html(`<!doctype html>${await page.toString()}`, status as ContentfulStatusCode, {
    'content-security-policy': POLICY,
    'referrer-policy': 'same-origin',
    'x-dns-prefetch-control': 'off',
  });
}

export function Brand(): JSX.Element {
  return (
    <a class="brand" href="/">
      <img src="/assets/icon.svg" width="26" height="26" alt="" />
      Dragline
    </a>
  );
}

/** The dialogs and the message line that the client script fills. */
function Overlays(): JSX.Element {
  return (
    <>
      <dialog id="confirm" aria-labelledby="question">
        <form method="dialog" class="form">
          <p id="question" />
          <div class="actions">
            <button type="submit">Cancel</button>
            <button type="submit" value="yes" class="primary danger" />
          </div>
        </form>
      </dialog>
      <dialog id="reveal" aria-labelledby="reveal-title">
        <form method="dialog" class="form">
          <h2 id="reveal-title">Copy this secret</h2>
          <p class="muted">It is shown this once.</p>
          <input readonly aria-label="Secret" class="mono" />
          <div class="actions">
            <button type="submit" class="primary">
              Done
            </button>
          </div>
        </form>
      </dialog>
      <output id="toast" />
    </>
  );
}

interface ShellProps {
  path: string;
  me: Me | undefined;
  refresh?: number | undefined;
  version?: string;
}

export function Shell({ path, me, refresh, version, children }: PropsWithChildren<ShellProps>): JSX.Element {
  const section = `/${path.split('/')[1]}`;
  return (
    <>
      <a class="skip" href="#main">
        Skip to the content
      </a>
      <header class="side">
        <Brand />
        <nav aria-label="Sections">
          {SECTIONS.filter(({ isOperators }) => !isOperators || me?.operator).map(({ href, label, icon, key }) => (
            <a href={href} aria-current={href === section ? 'page' : undefined} data-go={key} title={`g, then ${key}`}>
              <Icon name={icon} />
              {label}
            </a>
          ))}
        </nav>
        {me && (
          <form class="account" method="post" action="/sign-out">
            <span>
              <b>{me.name}</b>
              {version && <small>Dragline {version}</small>}
            </span>
            <button type="button" class="quiet" id="theme" aria-label="Switch light and dark" title="Light or dark">
              <Icon name="theme" />
            </button>
            <button type="submit" class="quiet" aria-label="Sign out" title="Sign out">
              <Icon name="leave" />
            </button>
          </form>
        )}
      </header>
      <noscript>Live updates and forms need JavaScript.</noscript>
      <main id="main" data-refresh={refresh}>
        {children}
      </main>
      <Overlays />
    </>
  );
}
