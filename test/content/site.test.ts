import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SiteSpider } from '../../crawler/site/spider.js';
import { crawl } from '../../index.js';
import { dragline, folderWith } from '../cli/support.js';
import { links, type Reply, serve } from '../support/site.js';

const FAST = { DOWNLOAD_DELAY: 0, LOG_ENABLED: false };
const page = (title: string, ...hrefs: string[]) =>
  `<title>${title}</title><h1>${title}</h1><nav>${links(...hrefs)}</nav>`;
const canonical = (href: string, title: string) => `<link rel="canonical" href="${href}">${page(title)}`;
const xml = (body: string): Reply => ({ body, headers: { 'content-type': 'application/xml' } });

async function run(url: string, args: Record<string, string> = {}) {
  const running = crawl<any>(SiteSpider, { args: { url, ...args }, settings: FAST });
  const items: any[] = [];
  for await (const item of running) items.push(item);
  return { ...(await running), items, paths: items.map((item) => item.url.replace(/^\w+:\/\/[^/]+/, '')).sort() };
}

test('a site is found by its links and its sitemaps, each page once, and no other site is touched', async () => {
  const other = await serve(() => page('Other'));
  const pages: Record<string, Reply> = {
    '/': page('Home', '/a#top', '/index.html', '/away', '/data', other.url, 'mailto:a@b.c'),
    '/index.html': page('Home'),
    '/a': `${page('A', '/')}<script type="application/ld+json">{"@type": "Thing"}</script>`,
    '/away': { status: 302, headers: { location: other.url } },
    '/data': { body: '{}', headers: { 'content-type': 'application/json' } },
    '/sitemap.xml': xml('<sitemapindex><sitemap><loc>/pages.xml</loc></sitemap></sitemapindex>'),
    '/pages.xml': xml(`<urlset><url><loc>/unlinked</loc></url><url><loc>${other.url}/</loc></url></urlset>`),
    '/unlinked': page('Unlinked'),
  };
  const site = await serve((path) => pages[path]);
  const { paths, items, failures } = await run(site.url);
  expect([paths, failures, other.paths()]).toEqual([['/', '/a', '/unlinked'], [], []]);
  expect(items.find(({ title }) => title === 'A')).toMatchObject({
    markdown: '# A',
    structuredData: { jsonLd: [{ '@type': 'Thing' }] },
  });
});

test('patterns, a depth and a limit bound the crawl', async () => {
  const site = await serve((path) =>
    path.includes('.') ? undefined : page(`Page ${path}`, ...['a', 'b'].map((step) => path + step)),
  );
  expect((await run(site.url, { depth: '1' })).paths).toEqual(['/', '/a', '/b']);
  expect((await run(site.url, { depth: '3', include: '^/a', exclude: '["bb", "aaa"]' })).paths).toEqual([
    '/a',
    '/aa',
    '/aab',
    '/ab',
    '/aba',
  ]);
  expect(await run(site.url, { limit: '20' })).toMatchObject({
    reason: 'page_limit',
    paths: { length: 20 },
    failures: [],
  });
});

test('a canonical URL stands for its variants, and a wrong one loses no page', async () => {
  const pages: Record<string, Reply> = {
    '/': page('Home', '/shoe?size=1', '/shoe?size=2', '/dead', '/loop', '/all', '/x', '/y'),
    '/shoe?size=1': canonical('/shoe', 'Size 1'),
    '/shoe?size=2': canonical('/shoe', 'Size 2'),
    '/shoe': canonical('/shoe', 'Shoe'),
    '/dead': canonical('/gone', 'Dead'),
    '/loop': canonical('/loop/', 'Loop'),
    '/loop/': { status: 301, headers: { location: '/loop' } },
    '/all': canonical('/', 'All'),
    '/x': canonical('/y', 'X'),
    '/y': canonical('/x', 'Y'),
  };
  const site = await serve((path) => pages[path]);
  expect((await run(site.url)).paths).toEqual(['/', '/all', '/dead', '/loop', '/shoe', '/x', '/y']);
});

test('calendars, session ids and paths without end are left, and a second crawl gives the same items', async () => {
  const site = await serve((path) => {
    const { pathname, searchParams } = new URL(path, 'http://site');
    const id = () => Math.random().toString(16).slice(2);
    if (pathname === '/')
      return page(
        'Home',
        '/events?month=2024-03',
        '/deep/',
        `/a;jsessionid=${id()}`,
        `/b?visit=${id()}`,
        '/2019/01/post',
      );
    if (pathname.startsWith('/deep/')) return page(pathname, 'more/');
    if (pathname === '/a') return `${page('A')}${links(`/a?PHPSESSID=${id()}&utm_source=x`)}`;
    if (pathname === '/b') return page('B', `/b?visit=${id()}`);
    const post = /^\/(\d+)\/01\/post$/.exec(pathname)?.[1];
    if (post) return page(`Post ${'x'.repeat(2020 - Number(post))}`, `/${Math.max(Number(post) - 1, 2000)}/01/post`);
    if (pathname !== '/events') return undefined;
    const [year, month] = searchParams.get('month')!.split('-').map(Number);
    const shifted = (by: number) => new Date(Date.UTC(year!, month! - 1 + by, 15));
    const name = shifted(0).toLocaleDateString('en', { month: 'long', year: 'numeric' });
    return page(`No events in ${name}`, ...[-1, 1].map((by) => `?month=${shifted(by).toISOString().slice(0, 7)}`));
  });
  const [first, second] = [await run(site.url), await run(site.url)];
  const count = (part: string) => first.paths.filter((path) => path.includes(part)).length;
  expect([first.reason, count('/post'), count('/deep'), count('/b')]).toEqual(['finished', 20, 3, 1]);
  expect(count('/events')).toBeLessThan(20);
  const a = ({ items }: typeof first) => items.filter(({ title }) => title === 'A');
  expect(a(first)).toEqual([{ ...a(second)[0], url: `${site.url}/a` }]);
});

test.each([
  [{ url: 'file:///notes' }, /url is "file:\/\/\/notes"/],
  [{ include: '*.html' }, /include is "\*\.html"\. Give a regular expression/],
  [{ limit: '-1' }, /limit is "-1"\. Give a whole number/],
  [{ maxPages: '1' }, /no argument "maxPages"\. It takes url/],
])('%j is refused', async (args, message) => {
  await expect(run('http://127.0.0.1:9/', args)).rejects.toThrow(message);
});

test("the command writes a file for each page inside its folder, and leaves the user's own", async () => {
  const hrefs = [
    '/docs/',
    '/docs/a.html',
    '/docs/a',
    '/notes',
    '/..%2F..%2Fout',
    `/${'long'.repeat(80)}`,
    '/list?page=2',
  ];
  const site = await serve((path) => (path === '/sitemap.xml' ? undefined : page(`Page "${path}"`, ...hrefs)));
  const folder = folderWith({ 'out/notes.md': 'mine' });
  const files = async () => {
    expect(await dragline(folder, ['site', site.url, '--folder', 'out', '-s', 'DOWNLOAD_DELAY=0'])).toMatchObject({
      code: 0,
      stdout: '',
    });
    const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.md'));
    return names.map((name) => name.replace(/-[\da-f]{8}\./, '-HASH.')).sort();
  };
  const names = [
    '_.-..-out',
    'docs/a-HASH',
    'docs/a',
    'docs/index',
    'index',
    'list-page=2',
    `${'long'.repeat(6)}l-HASH`,
    'notes-HASH',
    'notes',
  ];
  expect(await files()).toEqual(names.map((name) => `out/${name}.md`));
  expect(await files()).toHaveLength(names.length);
  expect(readFileSync(join(folder, 'out/notes.md'), 'utf8')).toBe('mine');
  expect(readFileSync(join(folder, 'out/index.md'), 'utf8')).toBe(
    `---\nurl: "${site.url}/"\ntitle: "Page \\"/\\""\n---\n\n# Page "/"\n`,
  );
});

test('a crawl loads the extraction code only if it uses it', async () => {
  const site = await serve(() => page('Home'));
  const spider = (value: string) => `import { Spider } from 'dragline';
    export class One extends Spider { name = 'one'; startUrls = ['${site.url}']; *parse(response) { yield { value: ${value} }; } }`;
  const folder = folderWith({
    'plain.ts': spider("response.css('h1').get()"),
    'using.ts': spider('response.markdown()'),
  });
  const loaded = async (file: string) => {
    const env = { NODE_V8_COVERAGE: join(folder, `${file}.loaded`) };
    expect((await dragline(folder, ['runspider', file], { env })).code).toBe(0);
    const reports = readdirSync(env.NODE_V8_COVERAGE).map((name) =>
      readFileSync(join(env.NODE_V8_COVERAGE, name), 'utf8'),
    );
    return ['dropFurniture', 'SiteSpider', 'runGivenPage', 'luxon'].filter((name) => reports.join().includes(name));
  };
  expect(await Promise.all(['plain.ts', 'using.ts'].map(loaded))).toEqual([[], ['dropFurniture']]);
});
