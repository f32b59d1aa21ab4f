import { expect, test } from 'vitest';
import { crawl, fetchOne, session } from './crawls.js';
import { httpServer, rawServer, redirectTo, reply } from './servers.js';

test.each([
  ['/caf\xc3\xa9', '/caf%C3%A9'],
  ['/voil\xc3\xa0', '/voil%C3%A0'],
  ['/caf\xe9?q=\xe9', '/caf%E9?q=%E9'],
  ['/a b/100%', '/a%20b/100%'],
  ['../up?x=%2F', '/up?x=%2F'],
  ['\\back\\slash', '/back/slash'],
  ['?page=2', '/dir/start?page=2'],
])('Location: %j requests %s', async (location, expected) => {
  const server = await rawServer((path) =>
    path === '/dir/start' ? reply('', [`Location: ${location}`], '302 Found') : reply(''),
  );
  await fetchOne(`${server.url}/dir/start`);
  expect(server.paths()).toEqual(['/dir/start', expected]);
});

test.each([
  [301, 'POST', 'GET'],
  [302, 'POST', 'GET'],
  [302, 'PUT', 'PUT'],
  [303, 'PUT', 'GET'],
  [307, 'POST', 'POST'],
  [308, 'POST', 'POST'],
])('a %i turns %s into %s', async (status, method, expected) => {
  const server = await httpServer(({ path }) => (path === '/' ? redirectTo('/b', status) : {}));
  await fetchOne(server.url, {}, { method, body: 'a=1', headers: { 'Content-Type': 'text/plain' } });
  const { method: sent, body, headers } = server.hits[1]!;
  expect([sent, body, headers['content-type']]).toEqual(
    expected === 'GET' ? ['GET', '', undefined] : [expected, 'a=1', 'text/plain'],
  );
});

test('the way is recorded, and the fragment carried along', async () => {
  const server = await httpServer(({ path }) => ({ '/a': redirectTo('/b', 301), '/b': redirectTo('/c') })[path] ?? {});
  const { url, request, meta } = await fetchOne(`${server.url}/a#part`);
  expect([url, request.url]).toEqual([`${server.url}/c`, `${server.url}/c#part`]);
  expect(meta).toMatchObject({
    redirectUrls: [`${server.url}/a#part`, `${server.url}/b#part`],
    redirectReasons: [301, 302],
    redirectTimes: 2,
  });
});

test.each([
  ['the same URL', '/page'],
  ['the same URL with a fragment', '/page#ok'],
  ['another URL that leads back', '/gate'],
])('a redirect to %s that sets a cookie is followed with it, and is no duplicate', async (_, location) => {
  const server = await rawServer((path, _socket, head) => {
    if (path === '/page' && head.includes('Cookie: seen=1')) return reply('welcome');
    return reply('', [`Location: ${path === '/gate' ? '/page' : location}`, 'Set-Cookie: seen=1'], '302 Found');
  });
  expect((await fetchOne(`${server.url}/page`)).text).toBe('welcome');
});

test('redirects to one page give it once, also after a retry or a return', async () => {
  const server = await httpServer(({ path }) => {
    const first = server.paths().filter((other) => other === path).length === 1;
    if (path === '/page') return {};
    if (path === '/retried' && first) return { status: 500 };
    return redirectTo(path === '/returns' && first ? path : '/page');
  });
  const { responses, stats } = await crawl(['/plain', '/retried', '/returns'].map((path) => server.url + path));
  expect([responses.length, stats['dupefilter/filtered']]).toEqual([1, 2]);
});

test.each([
  ['/loop', 'go in a circle', 21],
  ['file:///no-such-folder/page', 'only http and https', 1],
  ['data:,x', 'only http and https', 1],
  ['http://[bad', 'which is no URL', 1],
])('a redirect to %s is an error', async (location, cause, requests) => {
  const server = await httpServer(() => redirectTo(location));
  await expect(fetchOne(`${server.url}/loop`)).rejects.toMatchObject({
    code: 'redirect',
    message: expect.stringContaining(cause),
  });
  expect(server.hits).toHaveLength(requests);
});

test('a redirect is handed over when it has no Location, or when it is asked for', async () => {
  const server = await httpServer(({ path }) => (path === '/bare' ? { status: 302 } : redirectTo('/elsewhere')));
  const metas = [{ dontRedirect: true }, { handleHttpstatusList: [302] }, { handleHttpstatusAll: true }];
  for (const meta of metas) expect((await fetchOne(server.url, {}, { meta })).status).toBe(302);
  expect((await fetchOne(`${server.url}/bare`)).status).toBe(302);
  expect((await fetchOne(server.url, { REDIRECT_ENABLED: false })).status).toBe(302);
  expect((await crawl([server.url], {}, { handleHttpstatusList: [302] })).responses).toMatchObject([{ status: 302 }]);
});

test('a redirect is followed though its body is cut short or wrongly compressed', async () => {
  const broken = 'HTTP/1.1 302 Found\r\nLocation: /b\r\nContent-Encoding: gzip\r\nContent-Length: 90\r\n\r\n\x01\x02';
  const server = await rawServer((path) => (path === '/' ? broken : reply('b')));
  expect((await fetchOne(server.url, { RETRY_ENABLED: false })).text).toBe('b');
});

test.each([
  ['a header', {}, { headers: { Authorization: 'Bearer s3cret' } }],
  ['an API key', {}, { headers: { 'X-Api-Key': 's3cret' } }],
  ['a Cookie header', {}, { headers: { Cookie: 'a=s3cret' } }],
  ["the request's cookies", {}, { cookies: { a: 's3cret' } }],
  ['cookies outside the jar', {}, { cookies: { a: 's3cret' }, meta: { dontMergeCookies: true } }],
  ['a default header', { DEFAULT_REQUEST_HEADERS: { Authorization: 's3cret' } }, {}],
  ['a login in meta', {}, { meta: { httpUser: 'me', httpPass: 'pw' } }],
  ["the crawl's login", { HTTPAUTH_USER: 'me', HTTPAUTH_PASS: 'pw', HTTPAUTH_DOMAIN: '127.0.0.1' }, {}],
])('%s follows a redirect within the origin, and never to another', async (_, settings, options) => {
  const other = await httpServer();
  const home = await httpServer(({ path }) => redirectTo(path === '/' ? '/next' : other.url));
  await fetchOne(home.url, settings, options);
  const hasSecret = ({ headers }) => /s3cret|bWU6cHc=/.test(JSON.stringify(headers));
  expect([...home.hits, ...other.hits].map(hasSecret)).toEqual([true, true, false]);
});

test("a login goes to its own domain alone: by default the start URLs' hosts", async () => {
  const server = await httpServer();
  const at = (host: string) => `http://${host}:${server.port}/`;
  const byDomain = await session({ HTTPAUTH_USER: 'me', HTTPAUTH_PASS: 'pé', HTTPAUTH_DOMAIN: 'shop.localhost' });
  for (const host of ['shop.localhost', 'www.shop.localhost', 'myshop.localhost']) await byDomain.get(at(host));
  const byFields = await session({}, { httpUser: 'me', httpPass: 'pé', startUrls: [at('a.localhost')] });
  for (const host of ['a.localhost', 'b.localhost', 'me:p%C3%A9@c.localhost']) await byFields.get(at(host));
  const login = 'Basic bWU6cMOp';
  expect(server.hits.map((hit) => hit.headers.authorization)).toEqual([
    login,
    login,
    undefined,
    login,
    undefined,
    login,
  ]);
  await expect(session({ HTTPAUTH_USER: 'me' })).rejects.toThrow('HTTPAUTH_DOMAIN');
});

const meta = (content: string) => `<meta http-equiv="refresh" content="${content}">`;

test.each([
  [meta('0; url=/b'), '/b'],
  [meta("5;URL='/b?x=1&amp;y=2'"), '/b?x=1&y=2'],
  [meta(' 1.5 , /b '), '/b'],
  ['<META CONTENT="0;url = /b" HTTP-EQUIV=REFRESH>', '/b'],
  [`<base href="/dir/">${meta('0;url=b')}`, '/dir/b'],
  [`<p>${'filler '.repeat(3000)}${meta('0;url=/b')}`, '/b'],
  [meta('100; url=/b'), '/'],
  [meta('5'), '/'],
  [meta('5; url=/'), '/'],
  [meta('0; url=mailto:a@example.com'), '/'],
  [`<noscript>${meta('0;url=/b')}</noscript>`, '/'],
  [`<!-- ${meta('0;url=/b')} -->`, '/'],
  [`<script>document.write('${meta('0;url=/b')}')</script>`, '/'],
])('meta refresh, case %#, ends at the right page', async (body, expected) => {
  const server = await httpServer(({ path }) => (path === '/' ? { body } : {}));
  expect((await fetchOne(server.url)).url).toBe(server.url + expected);
});

test('the Refresh header is followed too, and a refresh never reaches file:', async () => {
  const pages = {
    '/header': { headers: { refresh: '0;url=/b' } },
    '/file': { body: meta('0;url=file:///no-such-folder/page') },
  };
  const server = await httpServer(({ path }) => pages[path] ?? {});
  expect((await fetchOne(`${server.url}/header`)).meta.redirectReasons).toEqual(['meta refresh']);
  expect((await fetchOne(`${server.url}/file`)).url).toBe(`${server.url}/file`);
});
