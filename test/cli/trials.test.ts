import { readFileSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { guessUrl } from '../../crawler/shell/target.js';
import { serve } from '../support/site.js';
import { dragline, folderWith, spiderSource } from './support.js';

const SHOP = `import { CrawlSpider } from 'dragline';
export class Shop extends CrawlSpider {
  name = 'shop';
  allowedDomains = ['127.0.0.1'];
  startUrls = ['http://127.0.0.1:1/never'];
  customSettings = { USER_AGENT: 'shopper', FEEDS: { '/dev/null/never.json': {} }, ITEM_PIPELINES: [{ processItem: (item) => ({ ...item, piped: true }) }] };
  rules = [{ allow: '/item', callback: this.parseItem, follow: true }];
  *parseItem(response, { shelf }) { yield { title: response.css('h1::text').get(), shelf, tag: response.meta.tag }; }
}`;

async function shop() {
  const pages = {
    '/': '<!doctype html><h1>Café</h1><a href="/item1">1</a>',
    '/item1': '<h1>One</h1><a href="/item2">2</a>',
    '/item2': '<h1>Two</h1>',
    '/moved': { status: 301, headers: { location: '/item2' } },
  };
  const site = await serve((path) => pages[path]);
  const folder = folderWith({ 'spiders/shop.ts': SHOP });
  return { ...site, run: (args, options?) => dragline(folder, args, options) };
}

test("fetch prints the body, or the headers that the site's spider would send and get", async () => {
  const { url, run } = await shop();
  expect(await run(['fetch', `${url}/moved`])).toEqual({ code: 0, stdout: '<h1>Two</h1>', stderr: '' });
  const { stdout } = await run(['fetch', '--headers', '--no-redirect', `${url}/moved`]);
  expect(stdout).toMatch(/^> user-agent: shopper$[\s\S]*^< 301$[\s\S]*^< location: \/item2$/im);
});

test('view saves the page with its base and without its scripts running', async () => {
  const { url, run } = await shop();
  const path = (await run(['view', url], { env: { BROWSER: 'true' } })).stdout.trim();
  const saved = readFileSync(path, 'utf8');
  rmSync(dirname(path), { recursive: true });
  expect(saved).toContain(`<!doctype html><meta http-equiv="Content-Security-Policy" content="script-src 'none'">`);
  expect(saved).toContain(`<base href="${url}/"><h1>Café</h1>`);
});

test('the shell finishes a fetch before the next line, and goes on after an error', async () => {
  const { url, run } = await shop();
  const title = "response.css('h1::text').get()";
  const lines = [title, 'oops', `fetch('${url}/item1')`, title, "await fetch(response.follow('item2'))", title];
  const { code, stdout } = await run(['shell', url], { input: lines.join('\n') });
  expect(stdout).toMatch(/^'Café'\nUncaught ReferenceError: oops is not defined\n'One'\n'Two'\n$/);
  expect(code).toBe(0);
});

test('shell -c prints one value, here of a local file', async () => {
  const folder = folderWith({ 'page.html': '<b>x</b><b>y</b>' });
  const result = await dragline(folder, ['shell', 'page.html', '-c', "response.css('b::text').getAll().join()"]);
  expect(result).toEqual({ code: 0, stdout: 'x,y\n', stderr: '' });
});

test('inspectResponse opens a shell from a callback, and the crawl goes on after it', async () => {
  const body =
    "startUrls = ['data:,hello']; async *parse(r) { await inspectResponse(r, this); yield { mark: r.meta.mark }; }";
  const folder = folderWith({ 'a.ts': `import { inspectResponse } from 'dragline';\n${spiderSource('a', body)}` });
  const input = 'response.meta.mark = response.text\n';
  const { stdout } = await dragline(folder, ['runspider', 'a.ts', '-o', '-'], { input });
  expect(stdout).toBe(`'hello'\n{"mark":"hello"}\n`);
});

test("parse runs a rule's callback, prints what it yields, and follows nothing", async () => {
  const { url, run, paths } = await shop();
  const { stdout } = await run(['parse', `${url}/item1`, '--rules', '-m', '{"tag":1}', '--cbkwargs', '{"shelf":2}']);
  expect(stdout).toBe(`# Items: 1\n{"title":"One","shelf":2,"tag":1}\n# Requests: 1\nGET ${url}/item2 -> parseItem\n`);
  expect(paths()).toEqual(['/item1']);
});

test('parse goes as deep as asked, through the pipelines if asked', async () => {
  const { url, run } = await shop();
  const { stdout } = await run(['parse', url, '-d', '2', '-v', '--nolinks', '--pipelines']);
  expect(stdout).toBe('# Items at depth 1: 0\n# Items at depth 2: 1\n{"title":"One","piped":true}\n');
  const wrong = await run(['parse', url, '-c', 'nope', '--nolog']);
  expect(wrong).toMatchObject({ code: 1, stderr: 'error: The spider shop has no method "nope".\n' });
});

test.each([
  ['example.com/a?b', 'https://example.com/a?b'],
  ['localhost:8000', 'http://localhost:8000/'],
  ['127.0.0.1/a', 'http://127.0.0.1/a'],
  ['/a b.html', 'file:///a%20b.html'],
])('%s means %s', (target, url) => expect(guessUrl(target)).toBe(url));
