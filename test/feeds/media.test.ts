import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { DropItem, FilesPipeline, ImagesPipeline, Request, Spider } from 'dragline';
import sharp from 'sharp';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startSite } from '../../examples/site/server.js';
import { dragline, folderWith, ROOT } from '../cli/support.js';
import { follower, never, run, start } from '../crawler/support.js';
import { serve } from '../support/site.js';
import { scrape } from './crawl.js';
import { startS3 } from './servers.js';

const hash = (algorithm, data) => createHash(algorithm).update(data).digest('hex');
const servePages = (pages) =>
  serve((path) => (Buffer.isBuffer(pages[path]) ? { body: pages[path] as any } : pages[path]));
const picture = (width, height, alpha = 1) =>
  sharp({ create: { width, height, channels: 4, background: { r: 255, g: 0, b: 0, alpha } } });

test('files are stored once under hashed names, listed in order, and fetched again only when expired', async () => {
  const site = await servePages({
    '/': 'page',
    '/a.pdf?v=1': 'A',
    '/get.php': { status: 302, headers: { location: '/b' } },
    '/b': 'B',
    '/empty': '',
  });
  const FILES_STORE = folderWith();
  const items = [
    { fileUrls: ['get.php', 'missing', 'a.pdf?v=1', 'empty'] },
    { fileUrls: `${site.url}/a.pdf?v=1` },
    { n: 3 },
  ];
  const run = () =>
    scrape(items, { ITEM_PIPELINES: [FilesPipeline], FILES_STORE, CONCURRENT_ITEMS: 1 }, { url: site.url });
  const stored = (name, extension, body) => {
    const url = `${site.url}/${name}`;
    return { url, path: `full/${hash('sha1', url)}${extension}`, checksum: hash('md5', body) };
  };
  const [a, b] = [stored('a.pdf?v=1', '.pdf', 'A'), stored('get.php', '', 'B')];

  const first = await run();
  expect(first.items.map((item) => item.files)).toEqual([[b, a], [a], undefined]);
  expect(readFileSync(join(FILES_STORE, a.path), 'utf8')).toBe('A');
  expect(first.stats).toMatchObject({ 'file_status_count/downloaded': 2, 'file_status_count/failed': 2 });
  expect(first.log).toContain(`${site.url}/missing was not stored: the answer has status 404`);

  utimesSync(join(FILES_STORE, b.path), 0, 0);
  expect((await run()).items).toEqual(first.items);
  expect(['/a.pdf?v=1', '/b'].map((path) => site.paths().filter((hit) => hit === path).length)).toEqual([1, 2]);
});

test('a subclass chooses the requests, the paths and the result', async () => {
  const site = await serve((path, { headers }) => (path === '/a' ? String(headers['x-key']) : undefined));
  class Named extends FilesPipeline {
    *getMediaRequests(item) {
      yield new Request(`${site.url}/${item.id}`, { headers: { 'x-key': 'opened' } });
    }
    filePath(_request, { item }) {
      return item.name;
    }
    itemCompleted([result]) {
      if (!result.ok) throw new DropItem('no file');
      return { saved: result.path };
    }
  }
  const folder = folderWith();
  const wanted = [
    { id: 'a', name: 'x/a.txt' },
    { id: 'a', name: 'x/../../outside.txt' },
    { id: 'gone', name: 'b.txt' },
  ];
  const { items } = await scrape(wanted, { ITEM_PIPELINES: [Named], FILES_STORE: join(folder, 'store') });
  expect(items).toEqual([{ saved: 'x/a.txt' }]);
  expect(readdirSync(folder, { recursive: true }).sort()).toEqual(['store', 'store/x', 'store/x/a.txt']);
  expect(readFileSync(join(folder, 'store/x/a.txt'), 'utf8')).toBe('opened');
});

test("a page cannot name this machine's files", async () => {
  const [site, folder] = [await servePages({ '/': 'page' }), folderWith({ 'private.txt': 'mine' })];
  const settings = { ITEM_PIPELINES: [FilesPipeline], FILES_STORE: folder };
  const { items, log } = await scrape([{ fileUrls: [`file://${folder}/private.txt`] }], settings, { url: site.url });
  expect(items[0].files).toEqual([]);
  expect(log).toEqual([expect.stringContaining('only http, https and data URLs')]);
});

test('pictures become JPEG on white with thumbnails, in S3 too, and unfit ones are left out', async () => {
  const jpeg = await picture(60, 60).jpeg().toBuffer();
  const pages = {
    '/': 'page',
    '/clear.png': await picture(200, 100, 0).png().toBuffer(),
    '/photo.jpg': jpeg,
    '/small.png': await picture(200, 10).png().toBuffer(),
    '/huge.png': await picture(400, 400).png().toBuffer(),
    '/text.png': 'Not found',
  };
  const [site, s3] = await Promise.all([servePages(pages), startS3()]);
  const settings = {
    ...s3.settings,
    ITEM_PIPELINES: [ImagesPipeline],
    IMAGES_STORE: 's3://bucket/shop/',
    IMAGES_THUMBS: { small: [50, 50] },
    IMAGES_MIN_HEIGHT: 20,
    IMAGES_MAX_PIXELS: 100_000,
  };
  const run = () => scrape([{ imageUrls: Object.keys(pages).slice(1) }], settings, { url: site.url });
  const { items, log } = await run();
  const [clear, photo] = items[0].images;
  const object = (path) => s3.objects.get(`shop/${path}`)!.body;

  expect(items[0].images).toHaveLength(2);
  expect(object(photo.path)).toEqual(jpeg);
  expect(clear.checksum).toBe(hash('md5', object(clear.path)));
  expect([...(await sharp(object(clear.path)).raw().toBuffer()).subarray(0, 3)]).toEqual([255, 255, 255]);
  const thumb = await sharp(object(clear.path.replace('full', 'thumbs/small'))).metadata();
  expect(thumb).toMatchObject({ format: 'jpeg', width: 50, height: 25 });
  expect(log.sort().join('\n')).toMatch(/above IMAGES_MAX_PIXELS\n.*below the least size.*\n.*no readable image/);
  expect(await run()).toMatchObject({ items, stats: { 'file_status_count/uptodate': 2 } });
});

test('a pipeline without a store stops the crawl before it begins', async () => {
  await expect(scrape([], { ITEM_PIPELINES: [FilesPipeline] })).rejects.toThrow('FilesPipeline needs FILES_STORE');
});

test('the photos example stores a picture and a thumbnail for each product', async () => {
  const [site, folder] = [await startSite(), folderWith()];
  onTestFinished(site.close);
  const args = ['runspider', join(ROOT, 'examples/spiders/photos.ts'), '-a', `site=${site.url}`, '-o', '-:json'];
  const items = JSON.parse((await dragline(folder, args)).stdout);
  const names = items.map(({ code }) => `${code}.jpg`).sort();
  expect(names).toContain('ID108.jpg');
  expect(items.map(({ images }) => images[0].path).sort()).toEqual(names.map((name) => `full/${name}`));
  expect(readdirSync(join(folder, 'photos/small')).sort()).toEqual(names);
  expect(await sharp(join(folder, 'photos/small/ID108.jpg')).metadata()).toMatchObject({ width: 80, height: 60 });
});

test("no more of a host's files are held at once than it may have requests in flight", async () => {
  const site = await serve(() => 'content');
  let [held, most] = [0, 0];
  class Slow extends FilesPipeline {
    async filesOf(request, context) {
      most = Math.max(most, ++held);

      await setTimeout(20);
      held--;
      return super.filesOf(request, context);
    }
  }
  const fileUrls = Array.from({ length: 20 }, (_, index) => `${site.url}/${index}`);
  const settings = { ITEM_PIPELINES: [Slow], FILES_STORE: folderWith(), CONCURRENT_REQUESTS_PER_DOMAIN: 2 };
  expect((await scrape([{ fileUrls }], settings)).items[0].files).toHaveLength(20);
  expect(most).toBeLessThanOrEqual(2);
});

test('an item whose file is cut off by a stop is not stored, and has its file after the resume', async () => {
  const folder = folderWith();
  let isStalled = true;
  const site = await serve((path) => (path === '/a.txt' && isStalled ? never() : 'content'));
  const settings = {
    ITEM_PIPELINES: [FilesPipeline],
    FILES_STORE: folder,
    JOBDIR: join(folder, 'job'),
    FEEDS: { [`${folder}/a.json`]: {} },
  };
  class One extends Spider {
    name = 'one';
    startUrls = [site.url];
    parse() {
      return { fileUrls: ['a.txt'] };
    }
  }
  const first = await start(One, settings);
  await vi.waitFor(() => expect(site.paths()).toContain('/a.txt'), 60_000);
  first.stop('shutdown');
  await first.finished;
  isStalled = false;
  await run(One, settings);
  expect(JSON.parse(readFileSync(join(folder, 'a.json'), 'utf8'))).toMatchObject([
    { files: [{ checksum: hash('md5', 'content') }] },
  ]);
  expect(first.logged('ERROR')).toEqual([]);
});

test("Scrapy's file_urls and image_urls are read too", async () => {
  const site = await servePages({ '/': 'page', '/a.pdf': 'A', '/b.png': await picture(4, 4).png().toBuffer() });
  const settings = {
    ITEM_PIPELINES: [FilesPipeline, ImagesPipeline],
    FILES_STORE: folderWith(),
    IMAGES_STORE: folderWith(),
  };
  const item = { file_urls: ['a.pdf'], image_urls: ['/b.png'] };
  const { items } = await scrape([item], settings, { url: site.url });
  expect(items).toMatchObject([{ files: [{ url: `${site.url}/a.pdf` }], images: [{ url: `${site.url}/b.png` }] }]);
});

test('files that are posted for at one URL each have a path, and a path that two requests share is warned of', async () => {
  const site = await serve((_path, { headers }) => `report ${headers['x-id']}`);
  class Posted extends FilesPipeline {
    *getMediaRequests({ id }) {
      yield new Request(`${site.url}/export`, { method: 'POST', body: `id=${id}`, headers: { 'x-id': id } });
    }
  }
  const wanted = () => [1, 2, 3, 4, 5, 6].map((id) => ({ id }));
  const FILES_STORE = folderWith();
  const { items, log } = await scrape(wanted(), { ITEM_PIPELINES: [Posted], FILES_STORE }, { url: site.url });
  const contents = items.map(({ files }) => readFileSync(join(FILES_STORE, files[0].path), 'utf8'));
  expect([items.length, contents]).toEqual([6, items.map(({ id }) => `report ${id}`)]);
  expect(log.join()).not.toContain('the one path');

  class Clashing extends Posted {
    filePath = () => 'export.csv';
    item_completed() {}
  }
  const clash = await scrape(wanted(), { ITEM_PIPELINES: [Clashing], FILES_STORE }, { url: site.url });
  expect(clash.stats.file_path_clash_count).toBe(5);
  expect(clash.log.join()).toContain('have the one path export.csv');
  expect(clash.log.join()).toContain('Clashing.item_completed is never used. Name it itemCompleted');
});

test('the log gives the full path of a relative store', async () => {
  const folder = folderWith();
  const { logged } = await run(follower(), { ITEM_PIPELINES: [FilesPipeline], FILES_STORE: relative('.', folder) });
  expect(logged('INFO')).toContain(`FILES_STORE is ${folder}`);
});
