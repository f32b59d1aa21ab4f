import { expect, test } from 'vitest';
import { Request, type RequestOptions, type Response } from '../../index.js';
import { crawl } from './crawls.js';
import { httpServer, redirectTo } from './servers.js';

type Step = [path: string, options?: RequestOptions];

/** Visits /account, and then takes the steps one by one. Gives the paths of the pages that reached the callback. */
async function walk(pages: Record<string, object>, steps: Step[], { rolling = false, fields = {} } = {}) {
  const server = await httpServer(({ path }, response) => {
    if (rolling) response.setHeader('set-cookie', `balancer=${server.hits.length}`);
    return pages[path] ?? {};
  });
  const seen: string[] = [];
  function* parse({ url, meta }: Response) {
    seen.push(new URL(url).pathname);
    // A link to itself that passes its `meta` on must stay a duplicate.
    yield new Request(url, { meta });
    for (const [index, [path, options]] of (seen.length === 1 ? steps : []).entries()) {
      yield new Request(server.url + path, { priority: -10 * index, ...options });
    }
  }
  await crawl([`${server.url}/account`], { CONCURRENT_REQUESTS: 1 }, { parse, ...fields });
  return seen;
}

const POST = { method: 'POST', body: 'user=me' };
const setting = (cookie: string, location = '/account') => redirectTo(location, 302, { 'set-cookie': cookie });

test.each<[string, Record<string, object>, Step]>([
  ['a POST', { '/go': redirectTo('/account') }, ['/go', POST]],
  ['a POST and a further redirect', { '/go': redirectTo('/on', 303), '/on': redirectTo('/account') }, ['/go', POST]],
  ['a POST and a refresh', { '/go': { headers: { refresh: '0;url=/account' } } }, ['/go', POST]],
  ['a link that sets a cookie', { '/go': setting('lang=de') }, ['/go']],
  [
    'a link that removes one',
    { '/account': { headers: { 'set-cookie': 'a=1' } }, '/go': setting('a=; Max-Age=0') },
    ['/go'],
  ],
  ['a request with cookies of its own', { '/go': redirectTo('/account') }, ['/go', { cookies: { user: 'me' } }]],
])('a page that was seen is visited again when %s leads to it', async (_, pages, step) => {
  expect(await walk(pages, [step])).toEqual(['/account', '/account']);
});

test('the page that a login leads to counts as seen, so its link to itself is a duplicate', async () => {
  expect(await walk({ '/go': redirectTo('/home') }, [['/go', POST]])).toEqual(['/account', '/home']);
});

test('a login does not lead outside allowedDomains', async () => {
  const other = await httpServer();
  const pages = { '/go': redirectTo(`http://localhost:${other.port}/`) };
  await walk(pages, [['/go', POST]], { fields: { allowedDomains: ['127.0.0.1'] } });
  expect(other.hits).toEqual([]);
});

test.each([
  ['the same cookie', setting('seen=1', '/page'), false],
  ['a cookie that every reply renews', redirectTo('/page'), true],
])('two links that redirect to one page give it once, though they set %s', async (_, hop, rolling) => {
  const seen = await walk({ '/a': hop, '/b': hop }, [['/other'], ['/a'], ['/b']], { rolling });
  expect(seen).toEqual(['/account', '/other', '/page']);
});

test('links whose redirects each set a new opaque value give their page once, but each choice gives it anew', async () => {
  const links = ['/de', '/fr', '/it'];
  const steps = links.map((path): Step => [path]);
  const hops = (cookie: (path: string) => string) =>
    Object.fromEntries(links.map((path) => [path, setting(cookie(path), '/page')]));
  expect(
    await walk(
      hops((path) => `click=${Buffer.from(path.repeat(4)).toString('hex')}`),
      steps,
    ),
  ).toEqual(['/account', '/page']);
  expect(
    await walk(
      hops((path) => `lang=${path.slice(1)}_XX`),
      steps,
    ),
  ).toEqual(['/account', '/page', '/page', '/page']);
});
