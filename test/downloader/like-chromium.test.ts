// What `npm run compare` found, each with Chromium's value.
import { expect, test } from 'vitest';
import { FormRequest } from '../../index.js';
import { page } from '../spider/pages.js';
import { crawl, fetchOne, session } from './crawls.js';
import { httpServer, rawServer, redirectTo, reply } from './servers.js';

test.each([
  ['<input type=submit name=a>', 'a=Submit'],
  ['<button name=a></button>', 'a='],
  [
    '<input type=email name=a value=" a@b.c "><input type=url name=b value="\tx "><input name=c value=" ">',
    'a=a%40b.c&b=x&c=+',
  ],
  ['<input type=range name=a><input type=range name=b max=10 step=3><input type=color name=c>', 'a=50&b=6&c=%23000000'],
  ['<input name=a dirname=d><p dir=rtl><textarea name=b dirname=e></textarea>', 'a=&d=ltr&b=&e=rtl'],
  ['<datalist><input name=a></datalist>', 'a='],
  ['<select name=a size=3x><option>1</select>', ''],
])('the form %s sends %j', (controls, expected) => {
  expect(FormRequest.fromResponse(page(`<form method=post>${controls}</form>`)).body.toString()).toBe(expected);
});

test("a form's address keeps a no-break space in the page's encoding", async () => {
  const html = '<form method=post action="/?a&#160;"></form>';
  const server = await rawServer(reply(html, ['Content-Type: text/html; charset=latin1']));
  expect(FormRequest.fromResponse(await fetchOne(server.url)).url).toBe(`${server.url}/?a%A0`);
});

test('a lone `?` is sent before an empty fragment too', async () => {
  const server = await httpServer();
  await fetchOne(`${server.url}/a?#`);
  expect(server.paths()).toEqual(['/a?']);
});

test('a posted form names its origin, which another site does not get and a GET drops', async () => {
  const other = await httpServer(({ path }) => (path === '/' ? redirectTo('/done') : {}));
  const home = await httpServer(({ method }) =>
    method === 'GET' ? { body: '<form method=post>' } : redirectTo(other.url, 307),
  );
  const { get, crawler } = await session();
  await crawler.download(FormRequest.fromResponse(await get(home.url)));
  expect([...home.hits, ...other.hits].map(({ headers }) => headers.origin)).toEqual([
    undefined,
    home.url,
    'null',
    undefined,
  ]);
});

test("a Referer is spelled as the path is, and obeys a redirect's own policy", async () => {
  const server = await httpServer(({ path }) =>
    path === '/b' ? redirectTo('/c', 302, { 'referrer-policy': 'no-referrer' }) : {},
  );
  await crawl([`${server.url}/a|`], {}, { parse: (response) => [response.follow('/b')] });
  expect(server.hits.map(({ headers }) => headers.referer)).toEqual([undefined, `${server.url}/a%7C`, undefined]);
});

test.each([
  [['a=1; Max-Age=+0', 'b=1; Expires=Mon, 01 Jan 0001 00:00:00 GMT'], undefined],
  [['=a=b', '__Host-bare', '__Host-a=1; Secure', '__Http-a=1; Secure', 'b=1; Domain=localhost'], undefined],
  [[`a=1; Path=/${'p'.repeat(1024)}`, 'b=1; Path=/x%7Cy'], 'b=1; a=1'],
  [['a=1', 'b=1; Domain=shop.localhost', 'c=1'], 'a=1; b=1; c=1'],
])('the cookies of case %# come back as Chromium sends them', async (lines, expected) => {
  const server = await httpServer(({ path }) => (path === '/' ? redirectTo('/x|y', 302, { 'set-cookie': lines }) : {}));
  await fetchOne(`http://www.shop.localhost:${server.port}/`);
  expect(server.hits[1]!.headers.cookie).toBe(expected);
});
