// The site that the examples crawl. Run `node examples/site/server.js [PORT]`, or import `startSite`.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { realpathSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { account } from './content.js';
import * as pages from './pages.js';

const DEFAULT_PORT = 8000;

const reply = (type, body, headers = {}) =>
  body && { status: 200, headers: { 'Content-Type': type, ...headers }, body };
const html = (body, headers) => reply('text/html; charset=utf-8', body, headers);
const redirect = (location, headers = {}) => ({ status: 303, headers: { Location: location, ...headers } });
const cookie = (request, name) => new RegExp(`(?:^|; )${name}=([\\w-]+)`).exec(request.headers.cookie ?? '')?.[1];

/** The form's token must come back with its cookie, as on a real site. */
async function login({ request, session }) {
  const form = new URLSearchParams(request.method === 'POST' ? await text(request) : '');
  const fits = form.get('username') === account.username && form.get('password') === account.password;
  if (fits && form.get('token') === cookie(request, 'token')) {
    return redirect('/account', { 'Set-Cookie': `session=${session}; Path=/; HttpOnly` });
  }
  const token = randomUUID();
  return html(pages.login(token, request.method === 'POST'), { 'Set-Cookie': `token=${token}; Path=/; HttpOnly` });
}

const ROUTES = [
  [/^\/$/, () => html(pages.home())],
  [
    /^\/robots\.txt$/,
    ({ url }) => reply('text/plain', `User-agent: *\nAllow: /\nSitemap: ${url.origin}/sitemap.xml\n`),
  ],
  [/^\/page\/(\d+)\/$/, (_, page) => html(pages.quotesPage(Number(page)))],
  [/^\/scripted\/$/, () => html(pages.scripted())],
  [/^\/store\/$/, () => html(pages.store())],
  [/^\/store\/category\/(\w+)$/, (_, name) => html(pages.category(name))],
  [/^\/store\/(ID\d+)$/, (_, id) => html(pages.product(id))],
  [/^\/store\/photos\/(ID\d+)\.svg$/, (_, id) => reply('image/svg+xml', pages.photo(id))],
  [/^\/login$/, login],
  [
    /^\/account$/,
    ({ request, session }) => (cookie(request, 'session') === session ? html(pages.account()) : redirect('/login')),
  ],
  [
    /^\/api\/quotes$/,
    ({ url }) =>
      reply('application/json', JSON.stringify(pages.quotesOnPage(Number(url.searchParams.get('page') ?? 1)))),
  ],
  [/^\/sitemap\.xml$/, ({ url }) => reply('application/xml', pages.sitemap(url.origin))],
  [/^\/feeds\/products\.xml$/, () => reply('application/xml', pages.xmlFeed())],
  [/^\/feeds\/products\.csv$/, () => reply('text/csv', pages.csvFeed())],
];

async function answer(request, session) {
  const url = new URL(request.url, `http://${request.headers.host}`);
  for (const [pattern, handler] of ROUTES) {
    const match = pattern.exec(url.pathname);
    const found = match && (await handler({ request, url, session }, ...match.slice(1)));
    if (found) return found;
  }
  return { ...html(pages.layout('No such page', '')), status: 404 };
}

/** Starts the site, on a free port unless one is given. Its `url` has no slash at the end. */
export async function startSite({ port = 0, host = '127.0.0.1' } = {}) {
  const session = randomUUID();
  const server = createServer(async (request, response) => {
    const { status, headers, body } = await answer(request, session).catch(() => ({ status: 400 }));
    response.writeHead(status, headers).end(body);
  });
  await once(server.listen(port, host), 'listening');
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${server.address().port}`,
    async close() {
      server.close();
      server.closeAllConnections();
      await once(server, 'close');
    },
  };
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  const { url } = await startSite({ port: Number(process.argv[2] ?? DEFAULT_PORT) });
  console.log(`The example site is at ${url}`);
}
