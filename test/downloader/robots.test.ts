import { expect, test } from 'vitest';
import { parseRobots, productToken } from '../../crawler/downloader/robots-rules.js';
import { begin, crawl } from './crawls.js';
import { bytes, deadUrl, httpServer, rawServer, redirectTo, reply } from './servers.js';

const OBEY = { ROBOTSTXT_OBEY: true };
const ALL = 'User-agent: *\n';

test.each([
  [`${ALL}Disallow: /a`, ['/a', '/ab', '/a/b'], ['/', '/A', '/b/a']],
  [`${ALL}Disallow:`, [], ['/', '/a']],
  [`${ALL}Disallow: /`, ['/', '/a'], ['/robots.txt']],
  [`${ALL}Allow: /a\nDisallow: /a/b\nAllow: /a/b/c`, ['/a/b'], ['/a', '/a/b/c']],
  [`${ALL}Disallow: /a\nAllow: /a`, [], ['/a']],
  [`${ALL}Disallow: /\nAllow: /$`, ['/a', '/?q'], ['/']],
  [`${ALL}Disallow: /*.pdf$\nDisallow: *?s=*&t`, ['/a.pdf', '/a.pdf.pdf', '/?s=1&t=2'], ['/a.pdf?x', '/?t=2&s=1']],
  [`${ALL}Disallow: /ab*b$`, ['/abb'], ['/ab']],
  [
    `${ALL}Disallow: /%7ea\nDisallow: /\xc3\xa0\nDisallow: /a b`,
    ['/~a', '/%7Ea', '/%C3%A0', '/%c3%a0', '/a%20b'],
    ['/%C3%A1'],
  ],
  [`${ALL}Disallow: /a%2fb\nDisallow: /?u=https://x`, ['/a%2Fb', '/?u=https%3A%2F%2Fx'], ['/a/b']],
  [`${ALL}Disallow: /a%2A\nDisallow: /b$c`, ['/a*', '/b$c'], ['/ax', '/b']],
  [
    `${ALL}Disallow: /a\nUser-agent: DRAGLINE/1.0\nDisallow: /b\n\nUser-agent: dragline\nDisallow: /c`,
    ['/b', '/c'],
    ['/a'],
  ],
  [`${ALL}Disallow: /\nUser-agent: dragline\nDisallow:\nUser-agent: other\nDisallow: /`, [], ['/a']],
  ['User-agent: drag\nUser-agent: dragline-news\nDisallow: /', [], ['/a']],
  ['User-agent: dragline\n\nSitemap: /map\nUser-agent: other\nDisallow: /a', ['/a'], ['/b']],
  [`${ALL}Crawl-delay: 1\nUser-agent: other\nDisallow: /`, [], ['/a']],
  [`Disallow: /a\n${ALL}Disallow: /b # not /c`, ['/b'], ['/a', '/c']],
  [' useragent\t: *\r\tDISSALLOW /a \r\nDisallow : /b', ['/a', '/b'], ['/c']],
  ['User-agent:\xc2\xa0*\xc2\xa0\nDisallow:\xc2\xa0/a\xc2\xa0\n\xa0Disallow:\xa0/b\xa0', ['/a', '/b'], ['/c']],
  [`${ALL}\xe2\x80\x8bDisallow\xe3\x80\x80/a\nDisallow: /b\xc2\xa0c`, ['/a', '/b%C2%A0c'], ['/b', '/b%20c']],
  [
    `${ALL}Disallaw: /a\nDiasllow: /b\nDisalow: /c\nDissalow: /d\nDisallowed: /e`,
    ['/a', '/b', '/c', '/d', '/e'],
    ['/f'],
  ],
  ['<html><body>Not found</body></html>', [], ['/a']],
])('%j forbids %j and allows %j', (file, forbidden, allowed) => {
  const rules = parseRobots(bytes(file), 'dragline');
  expect([...forbidden, ...allowed].filter((path) => !rules.allows(path))).toEqual(forbidden);
});

test('the first 512 KiB count, and a rule that the limit cuts is dropped', () => {
  const start = `${ALL}#${' '.repeat(500 * 1024)}\nDisallow: /a\n`;
  const rules = parseRobots(bytes(`${start.padEnd(512 * 1024 - 12)}\nDisallow: /b\nDisallow: /c`), 'dragline');
  expect(['/a', '/b', '/c'].map(rules.allows)).toEqual([false, true, true]);
});

test('a crawler goes by the product in its user agent', () => {
  const agents = ['MyBot/2.1 (+https://example.com)', 'Mozilla/5.0 (compatible; My-Bot/2.1)', ''];
  expect(agents.map(productToken)).toEqual(['mybot', 'my-bot', '*']);
});

test.each([
  ['a byte-order mark', bytes(`\xef\xbb\xbf${ALL}Disallow: /no`)],
  ['bytes that are not UTF-8', bytes(`# caf\xe9 \xff\xfe\0\n${ALL}Disallow: /\xe9\nDisallow: /no`)],
  ['UTF-16', Buffer.from(`\ufeff${ALL}Disallow: /no`, 'utf16le')],
])('with %s the rules hold, and they are fetched once, first', async (_, file) => {
  const server = await rawServer((path) => reply(path === '/robots.txt' ? file : ''));
  const { errors, stats } = await crawl(
    ['/no', '/a', '/b'].map((path) => server.url + path),
    OBEY,
  );
  expect([server.paths()[0], server.paths().slice(1).sort()]).toEqual(['/robots.txt', ['/a', '/b']]);
  expect(errors).toMatchObject([{ name: 'IgnoreRequest', message: `Forbidden by robots.txt: ${server.url}/no` }]);
  expect(stats).toMatchObject({
    'robotstxt/request_count': 1,
    'robotstxt/response_status_count/200': 1,
    'robotstxt/forbidden': 1,
  });
});

test.each([
  ['404', { status: 404, body: `${ALL}Disallow: /` }],
  ['403', { status: 403 }],
  ['with a redirect that never ends', redirectTo('/robots.txt')],
])('a robots.txt that answers %s allows all', async (_, page) => {
  const server = await httpServer(({ path }) => (path === '/robots.txt' ? page : {}));
  expect((await crawl([`${server.url}/a`], OBEY)).responses).toHaveLength(1);
});

test.each([503, 500, 429])(
  'while robots.txt answers %i nothing is fetched, and then the requests fail with the reason',
  async (status) => {
    const server = await rawServer(reply('', [], `${status} No`));
    const { errors } = await crawl([`${server.url}/a`, `${server.url}/b`], OBEY);
    expect(server.paths()).toEqual(Array(3).fill('/robots.txt'));
    expect(errors).toMatchObject(
      Array(2).fill({ code: 'robots-unreachable', message: expect.stringContaining(`it answered ${status}`) }),
    );
  },
);

test('a robots.txt that recovers, behind a redirect to another host, is obeyed', async () => {
  const other = await httpServer(() => (other.hits.length === 1 ? { status: 503 } : { body: `${ALL}Disallow: /no` }));
  const server = await httpServer(({ path }) => (path === '/robots.txt' ? redirectTo(`${other.url}/rules`) : {}));
  await crawl([`${server.url}/no`, `${server.url}/a`], { ...OBEY, CONCURRENT_REQUESTS: 1 });
  expect(server.paths()).toEqual(['/robots.txt', '/a']);
});

test.each([
  ['is not HTTP', 'Please wait...\r\n\r\n'],
  ['has a status that pages are not retried for', reply('', [], '520 Unknown')],
])('a robots.txt that once %s loses no page', async (_, first) => {
  const server = await rawServer(() => (server.heads.length === 1 ? first : reply('')));
  expect((await crawl([`${server.url}/a`], OBEY)).responses).toHaveLength(1);
});

test('robots.txt is read though it is larger than a page may be', async () => {
  const server = await httpServer(({ path }) => ({
    body: path === '/robots.txt' ? `${ALL}Disallow: /no`.padEnd(999) : '',
  }));
  await crawl([`${server.url}/a`, `${server.url}/no`], { ...OBEY, DOWNLOAD_MAXSIZE: 100 });
  expect(server.paths()).toEqual(['/robots.txt', '/a']);
});

test('a host that is down says so on its requests', async () => {
  const { errors } = await crawl([await deadUrl()], OBEY);
  expect(errors[0]!.message).toContain('the connection was refused');
});

test('a redirect is held to the rules, a request can be exempt, and each agent has its own', async () => {
  const pages = {
    '/robots.txt': { body: `${ALL}Disallow: /no\nUser-agent: friend\nDisallow:` },
    '/hop': redirectTo('/no/hop'),
  };
  const server = await httpServer(({ path }) => pages[path] ?? {});
  const { responses } = await crawl(
    [
      `${server.url}/hop`,
      [`${server.url}/no/exempt`, { meta: { dontObeyRobotstxt: true } }],
      [`${server.url}/no/friend`, { headers: { 'User-Agent': 'Friend/1' } }],
    ],
    OBEY,
  );
  expect(responses.map(({ url }) => url.slice(server.url.length)).sort()).toEqual(['/no/exempt', '/no/friend']);
});

test('Crawl-delay spaces every request, the first ones too', async () => {
  const server = await httpServer(({ path }) => ({ body: path === '/robots.txt' ? `${ALL}Crawl-delay: 0.15` : '' }));
  const sent: number[] = [];
  const clock = ({ signals }) => void signals.connect('requestReachedDownloader', () => sent.push(performance.now()));
  await crawl(
    ['/a', '/b', '/c'].map((path) => server.url + path),
    { ...OBEY, EXTENSIONS: [clock] },
  );
  expect(sent.slice(1).map((time, index) => time - sent[index]! > 100)).toEqual([true, true, true]);
});

test('a host whose robots.txt hangs holds up no other', async () => {
  const [stuck, fine] = [await rawServer(() => undefined), await httpServer()];
  const urls = [stuck, fine].flatMap(({ url }) => Array.from({ length: 10 }, (_, index) => `${url}/${index}`));
  const { responses } = await begin(urls, { ...OBEY, CONCURRENT_REQUESTS: 4 });
  await expect.poll(() => responses.length, { timeout: 60_000 }).toBe(10);
  expect(stuck.paths()).toEqual(['/robots.txt']);
});
