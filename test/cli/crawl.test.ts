import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { commandLineSettings } from '../../cli/authoring/flags.js';
import { showProgress } from '../../cli/authoring/progress.js';
import { serve } from '../support/site.js';
import { dragline, folderWith, spiderSource, start } from './support.js';

const onePage = (name, parse) => spiderSource(name, `  startUrls = ['data:,'];\n  *parse() { ${parse} }`);

test('runspider runs a lone file with items on stdout, the log on stderr, and no platform code loaded', async () => {
  const folder = folderWith({
    'beside.txt': 'near',
    'node_modules/pkg/index.js': 'exports.place = __filename;',
    'a b.ts': `import { readFileSync } from 'node:fs';
      import { place } from 'pkg';
      setInterval(() => {}, 1000);
      const text = readFileSync(new URL('beside.txt', import.meta.url), 'utf8');
      ${onePage('lone', 'yield { text, place, tag: this.args.tag };')}`,
  });
  const args = ['runspider', 'a b.ts', '-a', 'tag=a=b', '-o', '-'];
  const { code, stdout, stderr } = await dragline(folder, args, { env: { NODE_DEBUG: 'esm,module' } });
  expect(JSON.parse(stdout)).toEqual({ text: 'near', place: join(folder, 'node_modules/pkg/index.js'), tag: 'a=b' });
  expect(stderr).toMatch(/item_scraped_count: 1\n[\s\S]*Spider closed \(finished\)/);
  expect(stderr).toContain('node_modules/commander');
  expect(stderr).not.toMatch(/node_modules\/(@temporalio|@kubernetes|postgres|drizzle-orm|sharp|@aws-sdk|zod|hono)\b/);
  expect(code).toBe(0);
});

test('crawl layers the settings, works from a subfolder, and is not stopped by another broken spider', async () => {
  const folder = folderWith({
    'dragline.config.ts': "export default { A: 'project', B: 'project', C: 'project' };",
    'spiders/broken.ts': 'export class {',
    'spiders/good.ts': spiderSource(
      'good',
      `startUrls = ['data:,']; customSettings = { B: 'spider', C: 'spider' };
       *parse() { yield { values: ['A', 'B', 'C'].map((name) => this.settings.get(name)) }; }`,
    ),
  });
  const result = await dragline(join(folder, 'spiders'), ['crawl', 'good', '-s', 'C=line', '--nolog', '-O', 'out:csv']);
  expect(result).toEqual({ code: 0, stdout: '', stderr: '' });
  expect(readFileSync(join(folder, 'spiders/out'), 'utf8')).toBe('values\r\n"project,spider,line"\r\n');
});

test('a crawl that only fails exits with 1, and its trace points at the TypeScript', async () => {
  const folder = folderWith({ 'a.ts': onePage('a', "const n: number = 1; throw new Error('boom' + n);") });
  const { code, stderr } = await dragline(folder, ['runspider', 'a.ts']);
  expect(stderr).toContain(`parse (${join(folder, 'a.ts')}:5:41)`);
  expect(stderr).toMatch(/error: The crawl scraped no item, and logged an error\.\n$/);
  expect(code).toBe(1);
});

test.for([
  [['crawl', 'nope'], 'The project has no spider named "nope". It has a.'],
  [['fetch', './nope.html'], 'Cannot download file:'],
  [['crawl', 'a', '-O', '/proc/x/a.json'], 'The feed /proc/x/a.json cannot be written: E'],
  [['runspider', 'nope.ts'], 'There is no file nope.ts.'],
  [['crawl', 'a', '-s', 'DOWNLOAD_DELAY=soon'], "The setting DOWNLOAD_DELAY is 'soon', and must be a number"],
  [['crawl', 'a', '-O', 'items.txt'], 'The feed items.txt cannot be written: its ending names no format'],
] as const)('%j gets one line and no stack', async ([args, message]) => {
  const folder = folderWith({ 'spiders/a.ts': onePage('a', '') });
  const { code, stderr } = await dragline(folder, [...args, '-L', 'ERROR']);
  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(`error: ${message}`)]);
  expect(code).toBe(1);
});

test('Ctrl-C waits for the pages in flight, a second one does not, and the feed is valid', async () => {
  const held = {};
  const site = await serve((path) => new Promise((answer) => Object.assign(held, { [path]: answer })));
  const body = `startUrls = ['${site.url}/a', '${site.url}/b']; *parse(response) { yield { text: response.text }; }`;
  const folder = folderWith({ 'a.ts': spiderSource('a', body) });
  const { child, output, done } = start(folder, ['runspider', 'a.ts', '-O', 'a.json']);
  const items = () => JSON.parse(readFileSync(join(folder, 'a.json'), 'utf8'));
  await vi.waitFor(() => expect(site.hits).toHaveLength(2), 60_000);
  child.kill('SIGINT');
  await vi.waitFor(() => expect(output.stderr).toContain('Received SIGINT'), 60_000);
  held['/a']('finished');
  await vi.waitFor(() => expect(items()).toHaveLength(1), 60_000);
  child.kill('SIGINT');
  expect((await done).code).toBe(130);
  expect(items()).toEqual([{ text: 'finished' }]);
});

test('an endless crawl ends quietly when the reader of its items has had enough', async () => {
  const folder = folderWith({ 'a.ts': spiderSource('a', '*startRequests() { for (let n = 0; ; n++) yield { n }; }') });
  const { child, done } = start(folder, ['runspider', 'a.ts', '-o', '-', '-L', 'WARNING']);
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});

test('an output names its format after a colon, which a port, a drive or a password does not', () => {
  const output = ['-:csv', 'stdout:', 'ftp://me:pw@host:21/a.json', 'C:\\a.json', 's3://b/a:xml'];
  const feeds = Object.entries(commandLineSettings({ output }).FEEDS as object);
  expect(feeds.map(([uri, { format }]) => [uri, format])).toEqual([
    ['-', 'csv'],
    ['stdout:', undefined],
    ['ftp://me:pw@host:21/a.json', undefined],
    ['C:\\a.json', undefined],
    ['s3://b/a', 'xml'],
  ]);
});

test('the progress line gives way to other output, and is gone at the end', () => {
  let screen = '';
  const terminal = {
    isTTY: true,
    write(text) {
      screen += text;
    },
  };
  vi.spyOn(process, 'stderr', 'get').mockReturnValue(terminal as any);
  vi.useFakeTimers();
  try {
    const state = { pages: 0, items: 1, queued: 12_345, errors: 0 };
    const hide = showProgress(() => state as any);
    terminal.write('a log line\n');
    Object.assign(state, { pages: 50, errors: 2 });
    vi.advanceTimersByTime(200);
    hide();
  } finally {
    vi.useRealTimers();
    vi.restoreAllMocks();
  }
  expect(screen.split('\r\x1b[K').slice(1)).toEqual([
    '0 pages · 1 item · 12,345 queued · 0.0 pages/s',
    'a log line\n',
    '50 pages · 1 item · 12,345 queued · 250 pages/s · 2 errors',
    '',
  ]);
});

test('a forgotten promise is logged, and an uncaught exception ends the crawl with its items stored', async () => {
  const body = `async *startRequests() {
    void Promise.reject(new Error('forgotten'));
    yield { n: 1 };
    setTimeout(() => { throw new Error('stray'); });
    await new Promise(() => {});
  }`;
  const { code, stdout, stderr } = await dragline(folderWith({ 'a.ts': spiderSource('a', body) }), [
    'runspider',
    'a.ts',
    '-o',
    '-:csv',
  ]);
  expect(stderr).toMatch(
    /ERROR: Unhandled rejection: Error: forgotten[\s\S]*CRITICAL: Uncaught exception: Error: stray/,
  );
  expect([code, stdout]).toEqual([1, 'n\r\n1\r\n']);
});

test("a spider that cannot start says where, and leaves the last run's file alone", async () => {
  const folder = folderWith({
    'a.json': '[1]',
    'a.ts': spiderSource('a', '*startRequests() { yield this.args.x.y; }'),
  });
  const { code, stderr } = await dragline(folder, ['runspider', 'a.ts', '-O', 'a.json', '--nolog']);
  expect(stderr).toMatch(/^error: .*reading 'y'.*\n +at .*a\.ts:4:\d+\)\n$/);
  expect([code, readFileSync(join(folder, 'a.json'), 'utf8')]).toEqual([1, '[1]']);
});
