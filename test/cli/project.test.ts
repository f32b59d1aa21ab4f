import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startSite } from '../../examples/site/server.js';
import { dragline, folderWith, ROOT, spiderSource, startNode } from './support.js';

test('a new project with a spider from every template type-checks, lists them, and crawls politely', async () => {
  const [site, folder] = [await startSite(), folderWith()];
  onTestFinished(site.close);
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/dragline'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  const project = join(folder, 'shop');
  const run = (...args) => dragline(project, args);

  expect((await dragline(folder, ['startproject', 'shop'])).code).toBe(0);
  const { dependencies } = JSON.parse(readFileSync(join(project, 'package.json'), 'utf8'));
  expect(resolve(project, dependencies.dragline.replace('file:', ''))).toBe(resolve(ROOT));
  const templates = (await run('genspider', '--list')).stdout.trim().split('\n');
  expect(templates).toEqual(['basic', 'crawl', 'csvfeed', 'sitemap', 'xmlfeed']);
  for (const name of templates) await run('genspider', '-t', name, name, `${site.url}/?it's`);

  expect((await run('list')).stdout.trim().split('\n')).toEqual(templates);
  expect(await startNode(project, [join(ROOT, 'node_modules/typescript/bin/tsc')]).done).toMatchObject({
    code: 0,
    stdout: '',
  });
  expect((await run('settings', '--get', 'DOWNLOAD_DELAY')).stdout).toBe('1\n');
  expect((await run('settings', '--get', 'ITEM_UNDEFINED_AS_NULL')).stdout).toBe('true\n');
  await run('crawl', 'basic', '-s', 'DOWNLOAD_DELAY=0', '-O', 'items.json');
  expect(JSON.parse(readFileSync(join(project, 'items.json'), 'utf8'))).toMatchObject([
    { title: 'A site to practise on' },
  ]);
});

test.each(['../shop', '../shop/', '../deep/er/shop'])('startproject takes the path %s for a name', async (path) => {
  const folder = join(folderWith({ 'here/file': '' }), 'here');
  expect((await dragline(folder, ['startproject', path])).stderr).toContain(`cd ${path}\n`);
  expect(JSON.parse(readFileSync(join(folder, path, 'package.json'), 'utf8')).name).toBe('shop');
});

test('neither startproject nor genspider overwrites anything', async () => {
  const folder = folderWith({ 'package.json': '{}', 'spiders/old.ts': spiderSource('taken') });
  const errorOf = async (...args) => (await dragline(folder, args)).stderr;
  expect(await errorOf('startproject', 'shop', '.')).toContain('Kept the package.json');
  expect(await errorOf('startproject', 'shop', '.')).toContain('is a project already');
  expect(await errorOf('genspider', 'taken', 'example.com')).toContain('spiders/old.ts has a spider named taken');
  expect(await errorOf('genspider', 'old', 'example.com')).toContain('spiders/old.ts exists');
  expect(await errorOf('genspider', '../up', 'example.com')).toContain('cannot name a spider');
  expect(readFileSync(join(folder, 'package.json'), 'utf8')).toBe('{}');
});

test('edit opens the file of a spider that does not compile', async () => {
  const folder = folderWith({ 'spiders/a $(b).ts': spiderSource('a', '{{{') });
  const { stdout } = await dragline(folder, ['edit', 'a'], { env: { VISUAL: '', EDITOR: 'echo editing' } });
  expect(stdout).toBe(`editing ${join(folder, 'spiders/a $(b).ts')}\n`);
});

test('settings lists everything but secrets, from a file that Windows saved as UTF-16', async () => {
  const config =
    "\ufeffexport default { BOT_NAME: 'é', AWS_SECRET_ACCESS_KEY: 'hush', FEEDS: { 'ftp://a:hush@b/c': {} } };";
  const { stdout } = await dragline(folderWith({ 'dragline.config.ts': Buffer.from(config, 'utf16le') }), ['settings']);
  expect(stdout).toContain('BOT_NAME = "é"\n');
  expect(stdout).toContain('FEEDS = {"ftp://a:***@b/c":{}}\n');
  expect(stdout).not.toContain('hush');
});
