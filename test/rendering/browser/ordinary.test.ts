import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { range, tempFolder } from '../../crawler/support.js';
import { redirectTo } from '../../downloader/servers.js';
import { page, sharedCrawl, shown, siteOf } from '../support.js';

const settings = { ROBOTSTXT_OBEY: true, DOWNLOAD_SLOTS: { paced: { delay: 0.6, randomizeDelay: false } } };
const { visit, crawler, stat, log } = await sharedCrawl(settings, { allowedDomains: ['127.0.0.1'] });

test('status, headers and the final URL are the real ones, through a redirect and compression', async () => {
  const site = await siteOf({
    '/': redirectTo('/end'),
    '/end': {
      status: 203,
      headers: { 'x-note': 'real', 'content-encoding': 'gzip' },
      body: gzipSync(page(`show('x')`)),
    },
  });
  const response = await visit(site.url);
  expect([response.url, response.status, response.headers.get('x-note')]).toEqual([`${site.url}/end`, 203, 'real']);
  expect([shown(response), response.meta.redirectUrls]).toEqual([['x'], [`${site.url}/`]]);
});

test('a POST is sent once, with its body, and its reply is rendered', async () => {
  const site = await siteOf({ '/': ({ method, body }) => page(`show('${method} ${body}')`) });
  expect(shown(await visit(site.url, { method: 'POST', body: 'a=1' }))).toEqual(['POST a=1']);
  expect(site.paths().filter((path) => path === '/')).toHaveLength(1);
});

test('a reply that is no page, and a download that a click starts, give their bytes', async () => {
  const body = Buffer.from([0, 255, 254, 1]);
  const site = await siteOf({
    '/': '<a href=/file>Export</a>',
    '/data': { body: '{"a": "<b>"}', headers: { 'content-type': 'application/json' } },
    '/file': { body, headers: { 'content-disposition': 'attachment; filename=a.html' } },
  });
  expect((await visit(`${site.url}/data`)).json()).toEqual({ a: '<b>' });
  expect((await visit(`${site.url}/file`)).body).toEqual(body);
  const clicked = await visit(site.url, { render: { actions: [{ click: 'a' }] } });
  expect([clicked.url, clicked.body]).toEqual([`${site.url}/file`, body]);
});

test('JSON and a sitemap that are called HTML stay as they are', async () => {
  const bodies = { '/json': '{"a": "<b>&"}', '/map': '<?xml version="1.0"?><urlset><url/></urlset>' };
  const site = await siteOf(bodies);
  for (const [path, body] of Object.entries(bodies)) expect((await visit(site.url + path)).text).toBe(body);
});

test('in a callback, refresh gives a download once, and the page can go to JSON and send requests', async () => {
  const site = await siteOf({
    '/': '<a href=/file>Export</a>',
    '/file': { body: 'a,b', headers: { 'content-type': 'text/csv' } },
    '/data': { body: '[1]', headers: { 'content-type': 'application/json' } },
  });
  const texts = await visit(site.url, {}, async (response) => {
    await response.page.click('a');
    const [file, same] = [await response.refresh(), await response.refresh()];
    const [shown, asked] = [
      await response.page.goto(`${site.url}/data`),
      await response.page.request.get(`${site.url}/data`),
    ];
    return [file.text, same.css('a::text').get(), await shown!.text(), await asked.text()];
  });
  expect(texts).toEqual(['a,b', 'Export', '[1]', '[1]']);
});

test("a script's navigation is followed through redirects, and its route is kept in the URL", async () => {
  const site = await siteOf({
    '/': page(`location = '/next'`),
    '/next': redirectTo('/app#/cart'),
    '/app': { status: 202, body: page('show(location.hash)') },
    '/circle': page('location.reload()'),
  });
  const response = await visit(site.url);
  expect([response.url, response.status, shown(response)]).toEqual([`${site.url}/app#/cart`, 202, ['#/cart']]);
  expect(response.meta.redirectUrls).toEqual([`${site.url}/`, `${site.url}/next`]);
  await expect(visit(`${site.url}/circle`)).rejects.toMatchObject({ code: 'redirect' });
});

test('no navigation or pop-up reaches what robots.txt or allowedDomains forbid', async () => {
  const other = await siteOf({});
  const elsewhere = other.url.replace('127.0.0.1', 'localhost');
  const site = await siteOf({
    '/robots.txt': 'User-agent: *\nDisallow: /private',
    '/to-private': page(`location = '/private'`),
    '/to-elsewhere': page(`location = '/bounce'`),
    '/bounce': redirectTo(elsewhere),
    '/pop-ups': page(
      `open('${elsewhere}'); link.click(); show('stays')`,
      `<a id=link target=_blank href=/private>x</a>`,
    ),
  });
  await expect(visit(`${site.url}/private`)).rejects.toThrow(/Forbidden by robots.txt/);
  await expect(visit(`${site.url}/to-private`)).rejects.toThrow(/Forbidden by robots.txt/);
  await expect(visit(`${site.url}/to-elsewhere`)).rejects.toThrow(/outside allowedDomains/);
  expect(shown(await visit(`${site.url}/pop-ups`))).toEqual(['stays']);
  expect([site.paths().includes('/private'), other.paths(), stat('offsite/filtered')]).toEqual([false, [], 1]);
});

test("pages and their navigations keep the host's pace", async () => {
  const site = await siteOf({ '/': page(`location = '/end'`), '/end': '<p>end' });
  const sent: number[] = [];
  const stop = crawler.signals.connect('requestReachedDownloader', () => sent.push(performance.now()));
  await Promise.all(range(2).map(() => visit(site.url, { meta: { downloadSlot: 'paced' } })));
  stop();
  expect(sent).toHaveLength(site.hits.length);
  expect(Math.min(...sent.slice(1).map((time, index) => time - sent[index]!))).toBeGreaterThan(550);
});

test("a request's headers go with its page's requests to its own origin, and to no other", async () => {
  const other = await siteOf({ '/pixel': '' });
  const site = await siteOf({
    '/': page(`get('/data'); fetch('/away', { mode: 'no-cors' })`, `<img src=${other.url}/pixel>`),
    '/away': redirectTo(`${other.url}/led`),
  });
  await visit(site.url, {
    headers: { 'X-Api-Key': 'k', 'User-Agent': 'Mine' },
    meta: { httpUser: 'u', httpPass: 'p' },
  });
  const seen = ({ headers }) => [headers['user-agent'], headers['x-api-key'], headers.authorization];
  expect(seen(site.hits.find((hit) => hit.path === '/data')!)).toEqual(['Mine', 'k', 'Basic dTpw']);
  expect(other.hits.map(seen)).toEqual(range(2).map(() => ['Mine', undefined, undefined]));
});

test('cookies cross both ways, with their removal and their secrecy, and jars stay apart', async () => {
  const site = await siteOf({
    '/login': { headers: { 'set-cookie': ['secret=1; HttpOnly', 'old=1', 'cleared=1'] }, body: 'in' },
    '/': page(
      `show(document.cookie); get('/set').then(show); document.cookie = 'script=2'; document.cookie = 'old=; max-age=0'`,
    ),
    '/set': ({ headers }) => ({
      headers: { 'set-cookie': 'xhr=3' },
      body: String(headers.cookie?.includes('secret=1')),
    }),
    '/echo': ({ headers }) => page(`get('/plain').then(show)`, `<p>${headers.cookie}</p>`),
    '/plain': ({ headers }) => String(headers.cookie),
  });
  const meta = { cookiejar: 'one' };
  await visit(`${site.url}/login`, { render: false, meta });
  expect(shown(await visit(site.url, { meta }))).toEqual(['old=1; cleared=1', 'true']);
  const jar = crawler.cookies.jar('one');
  expect(jar.get(site.url)).toEqual({ secret: '1', cleared: '1', script: '2', xhr: '3' });
  jar.clear();
  jar.set(site.url, { script: 'new' });
  expect(shown(await visit(`${site.url}/echo`, { meta }))).toEqual(['script=new', 'script=new']);
  expect(shown(await visit(`${site.url}/echo`, { meta: { cookiejar: 'two' } }))).toEqual(['undefined', 'undefined']);
  const apart = { cookies: { own: '1' }, meta: { ...meta, dontMergeCookies: true } };
  expect(shown(await visit(`${site.url}/echo`, apart))).toEqual(['own=1', 'own=1']);
  const byHeader = { headers: { cookie: 'stated=1' }, meta: { cookiejar: 'three' } };
  expect(shown(await visit(`${site.url}/echo`, byHeader))).toEqual(['stated=1', 'stated=1']);
  expect(crawler.cookies.jar('three').all()).toEqual([]);
});

test('a login by clicks in the callback reaches the jar', async () => {
  const site = await siteOf({
    '/': `<form method=post action=/login><button onclick="document.cookie = 'clicked=1'">In</button></form>`,
    '/login': redirectTo('/home', 303, { 'set-cookie': 'session=9' }),
    '/home': ({ headers }) => page(`document.cookie = 'late=1'`, `<p>${headers.cookie}</p>`),
  });
  const text = await visit(site.url, { meta: { cookiejar: 'clicks' } }, async ({ page }) => {
    await page.click('button');
    return page.textContent('p');
  });
  expect(text).toBe('clicked=1; session=9');
  const cookies = () => crawler.cookies.jar('clicks').get(site.url);
  await expect.poll(cookies, { timeout: 30_000 }).toEqual({ clicked: '1', session: '9', late: '1' });
});

test('a page is tried again when it or its data fail once, and flagged when its data always do', async () => {
  let [pages, data] = [0, 0];
  const site = await siteOf({
    '/': () => (pages++ === 0 ? { status: 503, body: 'later' } : page(`get('/data').then(show)`)),
    '/data': () => (data++ === 0 ? { status: 500, body: 'oops' } : 'fine'),
    '/lacking': page(`get('/broken')`),
    '/broken': { status: 500 },
  });
  const response = await visit(site.url);
  expect([shown(response), response.meta.retryTimes]).toEqual([['fine'], 2]);
  expect((await visit(`${site.url}/lacking`, { meta: { maxRetryTimes: 1 } })).flags).toEqual([
    'rendered',
    'incomplete',
  ]);
  expect(log()).toContain(`may lack a part: its request for ${site.url}/broken got status 500`);
  const again = await visit(`${site.url}/lacking`);
  expect([again.flags, again.meta.retryTimes]).toEqual([['rendered', 'incomplete'], undefined]);
});

test('the size limit holds for what scripts build and for what is captured', async () => {
  const site = await siteOf({
    '/': page(`show('x'.repeat(9000))`),
    '/loads': page(`get('/big')`),
    '/big': 'x'.repeat(9000),
  });
  const meta = { downloadMaxsize: 5000 };
  await expect(visit(site.url, { meta })).rejects.toMatchObject({ code: 'too-large' });
  await expect(visit(`${site.url}/loads`, { meta, render: { capture: true } })).rejects.toMatchObject({
    code: 'too-large',
  });
});

test('a page cannot read a local file, and a local file is not rendered', async () => {
  const path = join(tempFolder(), 'private.js');
  writeFileSync(path, 'show("private words")');
  const file = pathToFileURL(path).href;
  const script = `get('${file}').then(show, () => show('refused')); setTimeout(() => { location = '${file}' }, 100)`;
  const site = await siteOf({
    '/': `${page(script, `<iframe src="${file}"></iframe>`)}<script src="${file}"></script>`,
  });
  const response = await visit(site.url);
  expect([response.url, shown(response)]).toEqual([`${site.url}/`, ['refused']]);
  await expect(visit(file, { meta: { allowOffsite: true } })).rejects.toThrow(/only http and https pages are rendered/);
});

test('a click on a link to a new window stays in the tab, and so obeys robots.txt', async () => {
  const site = await siteOf({
    '/robots.txt': 'User-agent: *\nDisallow: /private',
    '/': '<a id=open target=_blank href=/public>x</a><a id=shut target=_blank href=/private>x</a>',
    '/public': '<p>public',
  });
  expect(shown(await visit(site.url, { render: { actions: [{ click: '#open' }] } }))).toEqual(['public']);
  await expect(visit(site.url, { render: { actions: [{ click: '#shut' }] } })).rejects.toThrow(/robots.txt/);
  expect(site.paths()).not.toContain('/private');
});

test('a list whose cursor is a time is not taken for polling, and an API that fails without CORS is noticed', async () => {
  const api = await siteOf({ '/': { status: 503 } });
  const site = await siteOf({
    '/': page(`(async () => { for (let n = 0; n < 5; n++) show(await get('/rows?before=' + (1700000000 - n))); })()`),
    '/rows': () => sleep(700, 'row'),
    '/asks': page(`get('${api.url}').catch(() => {})`),
  });
  expect(shown(await visit(site.url))).toHaveLength(5);
  expect((await visit(`${site.url}/asks`, { meta: { dontRetry: true } })).flags).toContain('incomplete');
});

test("localStorage passes between a jar's contexts", async () => {
  const site = await siteOf({ '/': page('show(`${localStorage.token}`)'), '/login': page(`localStorage.token = 't'`) });
  const as = (agent: string, path = '') => visit(site.url + path, { headers: { 'user-agent': agent } }).then(shown);
  expect([await as('B'), await as('A', '/login'), await as('B')]).toEqual([['undefined'], [], ['t']]);
});
