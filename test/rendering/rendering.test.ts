// What needs no browser, and one page that does. The rest is in browser/, for `npm run test:rendering`.
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fingerprintWith, standardFingerprint } from '../../crawler/fingerprint.js';
import { differenceOf } from '../../crawler/rendering/auto/compare.js';
import { kindOf, urlPattern } from '../../crawler/rendering/auto/kinds.js';
import { Verdicts } from '../../crawler/rendering/auto/verdicts.js';
import { findChromium } from '../../crawler/rendering/chromium/find.js';
import { urlMatcher } from '../../crawler/rendering/options.js';
import { scaledConcurrency } from '../../crawler/rendering/pool.js';
import { TIERS } from '../../dispatch/tiers.js';
import { type Render, Request, Response } from '../../index.js';
import { RENDERING } from '../../spider/http/response.js';
import { requestFromJson, requestToJson } from '../../spider/http/stored-request.js';
import { follower, range, run, tempFolder } from '../crawler/support.js';
import { ownCrawl, page, shown, siteOf } from './support.js';

const URL = 'http://shop.test/a';
const html = (body: string, url = URL) => new Response(url, { body, headers: { 'content-type': 'text/html' } });

function asRendered(body: string) {
  const response = html(body).replace({ flags: ['rendered'] });
  return Object.assign(response, { [RENDERING]: { captured: [] } });
}

test("a rendered page has what its script fetched with the crawl's cookie", async () => {
  const site = await siteOf({ '/': page(`get('/data').then(show)`), '/data': ({ headers }) => headers.cookie });
  const { visit } = await ownCrawl();
  expect(shown(await visit(site.url, { cookies: { user: 'ada' } }))).toEqual(['user=ada']);
});

test('render is stored and copied with its request', () => {
  for (const render of [true, false, undefined, { scroll: 3, actions: [{ click: 'a' }] }]) {
    const request = new Request(URL, { render }).replace({ priority: 1 });
    expect(requestFromJson(requestToJson(request, {})).render).toEqual(render);
  }
  expect(requestToJson(new Request(URL), {})).toBe(`{"v":1,"url":"${URL}"}`);
});

test.each([
  ['yes', /not true, false or options/],
  [{ wait_for: 'p' }, /Write "waitFor"/],
  [{ block: [/ads/] }, /render.block to be a string/],
  [{ actions: [{ fill: 'input' }] }, /\{ fill, value \}/],
  [{ viewport: { width: 100 } }, /width, height/],
  [{ locale: 'de_CH' }, /language tag/],
])('render: %j is refused, with the remedy', (render, message) => {
  expect(() => new Request(URL, { render: render as Render })).toThrow(message);
});

test('a fingerprint tells apart what a browser would make differently, and a plain one ignores all that', () => {
  const of = (render: Render | undefined, fragment = '') =>
    standardFingerprint(new Request(URL + fragment, { render }));
  expect([of(false), of(undefined, '#/cart')]).toEqual([of(undefined), of(undefined)]);
  expect([of({ waitFor: 'p', block: 'image' }), of(true, '#top')]).toEqual([of(true), of(true)]);
  const clicks = (click: string) => of({ actions: [{ click }] });
  expect(new Set([of(false), of(true), of(true, '#/cart'), of(true, '#page=2'), clicks('a'), clicks('b')]).size).toBe(
    6,
  );
  for (const mode of ['always', 'auto'] as const) {
    const key = (fragment: string, render?: Render) =>
      fingerprintWith(null, mode)(new Request(URL + fragment, { render }));
    expect([key('#top') === of(undefined), key('#/cart') === key('#/shop'), key('', true) === key('', false)]).toEqual([
      true,
      false,
      false,
    ]);
  }
});

test('with no browser, a page or a crawl that needs one fails and says how to get one', async () => {
  expect(() => findChromium(null, { PATH: tempFolder() })).toThrow(
    /none on PATH.*apt-get install chromium.*browser target/,
  );
  const site = await siteOf({ '/': '<p>plain' });
  const { visit } = await ownCrawl({ CHROMIUM_PATH: '/none' });
  await expect(visit(site.url)).rejects.toThrow(/CHROMIUM_PATH is \/none, which is no program/);
  await expect(visit(site.url, { render: false }, (response) => response.page)).rejects.toThrow(/was not rendered/);
  await expect(run(follower(site.url), { RENDER: 'auto', CHROMIUM_PATH: '/none' })).rejects.toThrow(/needs Chromium/);
  await expect(run(follower(site.url), { RENDER_OPTIONS: '{"scrol": 1}' })).rejects.toThrow(/Write "scroll"/);
});

test('a browser that cannot start is quoted, and a remote one that is gone keeps its token to itself', async () => {
  const CHROMIUM_PATH = join(tempFolder(), 'broken');
  writeFileSync(CHROMIUM_PATH, '#!/bin/sh\necho "libnss3.so is missing" >&2; exit 1');
  chmodSync(CHROMIUM_PATH, 0o755);
  const site = await siteOf({ '/': '<p>plain' });
  await expect((await ownCrawl({ CHROMIUM_PATH })).visit(site.url)).rejects.toThrow(
    /did not start: libnss3.so is missing/,
  );
  const remote = await ownCrawl({ RENDER_CDP_URL: `${site.url}/?token=private` });
  const { message } = await remote.visit(site.url).catch((error) => error);
  expect(message + remote.log()).toMatch(/^(?!.*private).*RENDER_CDP_URL\) cannot be reached/s);
});

test('the number of open pages follows the tier', () => {
  const pages = Object.values(TIERS).map((tier) => scaledConcurrency(tier.memusageLimitMb * 2 ** 20));
  expect([...pages, scaledConcurrency(0)]).toEqual([1, 1, 1, 3, 6, 8, 8, 8, 8]);
});

test('a URL pattern is a part of the URL, with stars', () => {
  const matches = urlMatcher(['/api/*.json', '?a=(1)']);
  expect(['/api/x.json?b', '/x.json/api/', '/?a=(1)', '/a=1'].map(matches)).toEqual([true, false, true, false]);
});

test('pages are of one kind when only their data differ', () => {
  const product = (n: number, price = `${n}.99`) =>
    html(
      `<h1>Item ${n}</h1><b id="price-${n}">${price}</b><script>track({"id": ${n}, "name": "n(${n}x"})</script>`,
      `${URL}/${n}`,
    );
  expect(kindOf(product(1))).toEqual(kindOf(product(23)));
  expect(kindOf(product(1))!.key).not.toBe(kindOf(product(1, ''))!.key);
  expect(kindOf(html('<script type="application/ld+json">{}</script>'))).toBeUndefined();
  expect(kindOf(html('<body onload="fill()">'))).toBeDefined();
  expect(urlPattern('http://a.test/news/2024/one-long-title/?b=1&a=2')).toBe('a.test/news/*/*?a&b');
});

test.each([
  ['<p>9.99</p>', true],
  ['<a href="/more"></a>', true],
  ['<script type="application/ld+json">{"price": 1}</script>', true],
  ['<div class="consent-box"><p>Accept</p></div><style>p {}</style><script>x()</script>', false],
])('a script that adds %s changes the content: %s', (added, differs) => {
  const plain = '<body class="no-consent"><h1>Tea</h1><noscript>Turn <b>scripts</b> on</noscript>';
  expect(differenceOf(html(plain), asRendered(plain + added)) !== undefined).toBe(differs);
});

test('a kind that needs no browser is sampled now and then, and a sample that differs is a warning', async () => {
  const { crawler, log, stat } = await ownCrawl();
  const verdicts = new Verdicts(crawler);
  const source = '<h1>Tea</h1><script src="/app.js"></script>';
  const sampled = (count: number, added: string) =>
    range(count).filter(() => {
      const kind = verdicts.decide(html(source));
      if (kind) verdicts.learn(kind, html(source), asRendered(source + added));
      return kind;
    });
  expect(sampled(50, '')).toEqual([0, 1, 2, 18, 39]);
  expect(sampled(20, '<p>9.99')).toEqual([15, 16, 17, 18, 19]);
  expect(stat('render/auto/doubtful_count')).toBe(60);
  expect(log()).toMatch(/shop.test\/\* .* need a browser after all.* 60 of them went unrendered/);
});
