import { expect, test } from 'vitest';
import { CookieJar, parseSetCookie } from '../../crawler/downloader/cookie-jar.js';
import { session } from './crawls.js';
import { httpServer, rawServer, redirectTo, reply, temporaryFolder } from './servers.js';

/** Sets the cookies in its query, and answers with those that it was sent. */
function cookieServer() {
  return httpServer(({ path, headers }) => ({
    headers: { 'set-cookie': new URLSearchParams(path.split('?')[1]).getAll('set') },
    body: headers.cookie ?? '',
  }));
}

test.each([
  [['justavalue'], 'justavalue'],
  [['a{b}/c@d=1'], 'a{b}/c@d=1'],
  [['a=1', '=', ';;', '', 'b'], 'a=1; b'],
  [['a = "x y" ; Unknown; Expires=never'], 'a="x y"'],
  [['a={"k":[1,2]}=='], 'a={"k":[1,2]}=='],
  [['a=voil\xc3\xa0', 'b=\xff'], 'a=voil\xc3\xa0; b=\xff'],
  [['a='], 'a='],
  [['a=1', 'b=2', 'a=3'], 'a=3; b=2'],
  [['a=1', 'b=2', 'a=; Max-Age=0'], 'b=2'],
  [['a=1', 'b=2', 'a=x; expires=Thu, 01-Jan-70 00:00:01 GMT'], 'b=2'],
  [['a=1; Max-Age=60; Expires=Thu, 01 Jan 1970 00:00:01 GMT'], 'a=1'],
  [['a=1; Domain=127.0.0.1', 'b=2; Domain=example.com'], 'a=1'],
  [['__proto__=1', 'bad=\x01', `big=${'x'.repeat(4100)}`], '__proto__=1'],
])('Set-Cookie %j comes back as a browser sends it', async (lines, expected) => {
  const server = await rawServer(
    reply(
      'ok',
      lines.map((line) => `Set-Cookie: ${line}`),
    ),
  );
  const { get } = await session();
  expect((await get(server.url)).text).toBe('ok');
  await get(server.url);
  expect(/\r\nCookie: (.*)/.exec(server.heads[1]!)?.[1]).toBe(expected);
});

test.each([
  ['a=1', 'https://www.example.com/dir/x', true],
  ['a=1', 'https://www.example.com/directory', false],
  ['a=1', 'https://sub.www.example.com/dir', false],
  ['a=1; Path=/', 'http://www.example.com:8080/', true],
  ['a=1; Path=/; Domain=.Example.com', 'https://shop.example.com/', true],
  ['a=1; Path=/; Domain=example.com', 'https://notexample.com/', false],
  ['a=1; Path=/; Domain=com', 'https://www.example.com/', false],
  ['a=1; Path=/; Domain=shop.example.com', 'https://shop.example.com/', false],
  ['a=1; Path=/; Secure', 'http://www.example.com/', false],
  ['a=1; Path=/; Max-Age=5', 'https://www.example.com/', false],
  ['__Secure-a=1; Path=/', 'https://www.example.com/', false],
  ['__Host-a=1; Path=/; Secure', 'https://www.example.com/', true],
  ['__Host-a=1; Path=/; Secure; Domain=example.com', 'https://www.example.com/', false],
])('%j from www.example.com/dir/page goes to %s five seconds later: %s', (line, url, sent) => {
  const jar = new CookieJar();
  const cookie = parseSetCookie(line, new URL('https://www.example.com/dir/page'), 0);
  if (cookie) jar.set(cookie, 0);
  expect(jar.matching(new URL(url), 5000, false)).toHaveLength(Number(sent));
});

test('a site cannot set a cookie for a public suffix, nor fill the jar without end', () => {
  expect(parseSetCookie('a=1; Domain=co.uk', new URL('https://example.co.uk/'), 0)).toBeUndefined();
  const [jar, url] = [new CookieJar(), new URL('https://example.com/')];
  for (let index = 0; index < 500; index++) jar.set(parseSetCookie(`c${index}=1`, url, 0)!, 0);
  expect([jar.of('example.com').length, jar.of('example.com').at(-1)!.name]).toEqual([180, 'c499']);
});

test('jars are apart, and dontMergeCookies neither reads nor fills one', async () => {
  const { url } = await cookieServer();
  const { get } = await session();
  await get(`${url}/?set=who=default`);
  await get(`${url}/?set=who=one`, { meta: { cookiejar: 1 } });
  expect((await get(`${url}/?set=who=none`, { meta: { dontMergeCookies: true } })).text).toBe('');
  const seen = await Promise.all([undefined, 1, 2].map((cookiejar) => get(url, { meta: { cookiejar } })));
  expect(seen.map((response) => response.text)).toEqual(['who=default', 'who=one', '']);
});

test("a request's cookies join the jar, and its Cookie header is kept beside them", async () => {
  const { url } = await cookieServer();
  const { get } = await session();
  await get(`${url}/deep/page`, { cookies: { a: '1' } });
  await get(url, {
    cookies: [
      { name: 'b', value: '2', path: '/only' },
      { name: 'c', value: '3', domain: 'example.com' },
    ],
  });
  expect((await get(`${url}/only`, { headers: { Cookie: 'own=1; a=stale' } })).text).toBe('own=1; b=2; a=1');
  expect((await get(url)).request.headers.get('cookie')).toBe('a=1');
});

test('a redirect or a retry carries the cookies as the reply left them', async () => {
  const pages = {
    '/': redirectTo('/b', 302, { 'set-cookie': ['gone=; Max-Age=0', 'kept=2'] }),
    '/b': { status: 500, headers: { 'set-cookie': 'kept=3' } },
  };
  const server = await httpServer(({ path }) => pages[path]);
  await (await session({ RETRY_TIMES: 1 })).get(server.url, { cookies: { gone: '1', kept: '1' } });
  expect(server.hits.map((hit) => hit.headers.cookie)).toEqual(['gone=1; kept=1', 'kept=2', 'kept=3']);
});

test('every jar is there again after a resume', async () => {
  const { url } = await cookieServer();
  const settings = { JOBDIR: temporaryFolder() };
  const first = await session(settings);
  await first.get(`${url}/?set=a=1&set=b=2;Max-Age=3600&set=c=3`);
  await first.get(`${url}/?set=c=;Max-Age=0`);
  await first.get(`${url}/?set=z=9`, { meta: { cookiejar: 'a/b' } });
  first.running.stop('shutdown');
  await first.running.finished;
  const { get } = await session(settings);
  expect([(await get(url)).text, (await get(url, { meta: { cookiejar: 'a/b' } })).text]).toEqual(['a=1; b=2', 'z=9']);
});

test('COOKIES_DEBUG logs both ways, and COOKIES_ENABLED turns them off', async () => {
  const { url } = await cookieServer();
  const debugging = await session({ COOKIES_DEBUG: true });
  const off = await session({ COOKIES_ENABLED: false });
  for (const { get } of [debugging, off]) await get(`${url}/?set=a=1`);
  expect([(await debugging.get(url)).text, (await off.get(url)).text]).toEqual(['a=1', '']);
  expect(debugging.logs.flatMap((line) => line.split('\n')[1] ?? []).filter((line) => line.includes('Cookie'))).toEqual(
    ['Set-Cookie: a=1', 'Cookie: a=1'],
  );
});
