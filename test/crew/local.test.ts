import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dragline, folderWith, start } from '../cli/support.js';
import { until } from '../support/platform-client.js';
import { KINDS, kindsOf, pidsOf, startTrees, TREES, urlsOf, withoutParentsCookie } from './sites.js';

function crawlOf(args: Record<string, string>, ...settings: string[]) {
  const folder = folderWith({ 'trees.ts': TREES });
  const flags = [
    ...Object.entries(args).flatMap((pair) => ['-a', pair.join('=')]),
    ...settings.flatMap((s) => ['-s', s]),
  ];
  const command = ['runspider', 'trees.ts', '-o', 'items.jsonl', ...flags];
  const items = () =>
    readFileSync(join(folder, 'items.jsonl'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  return { folder, command, items };
}

function isWorker(pid: string) {
  try {
    return readFileSync(`/proc/${pid}/environ`, 'utf8').includes('DRAGLINE_SEAT');
  } catch {
    return false;
  }
}
const childrenOf = (pid: number) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')
    .split(' ')
    .filter((child) => child && isWorker(child))
    .map(Number);
const count = (text: string, part: string) => text.split(part).length - 1;

test('three workers share one site, within its concurrency, and give one crawl', async () => {
  const trees = await startTrees(1, 200, 40);
  const settings = ['WORKERS=3', 'SPLIT_BY=request', 'CONCURRENT_REQUESTS_PER_DOMAIN=4'];
  const { folder, command, items } = crawlOf({ ...trees.args, keep: '1' }, ...settings);
  const { code, stdout, stderr } = await dragline(folder, command);
  expect(code, stderr).toBe(0);
  expect(trees.hits.map(({ url }) => url).sort()).toEqual(trees.all);
  expect([urlsOf(items()), kindsOf(items()), withoutParentsCookie(items())]).toEqual([trees.all, KINDS, []]);
  expect(pidsOf(items()).size).toBeGreaterThan(1);
  expect(trees.peak).toBeLessThanOrEqual(4);
  expect(stdout).toBe('startRequests runs\nclosed runs: finished after 200\n');
  expect(count(stderr, 'Stats:')).toBe(1);
  for (const stat of ['item_scraped_count: 207', 'own/highest: 199', 'scheduler/enqueued: 200'])
    expect(stderr).toContain(stat);
  expect(stderr).toContain("changed this.state, and the crawl's other workers do not see that");
});

test('a worker that is killed is replaced, and a page that sinks one is set aside', async () => {
  const trees = await startTrees(3, 40);
  trees.heldFrom = 10;
  const abortAt = `${trees.roots[1]}/39`;
  const { folder, command, items } = crawlOf({ ...trees.args, abortAt }, 'WORKERS=2');
  const { child, done } = start(folder, command);
  await until(() => trees.hits.length > 30);
  process.kill(childrenOf(child.pid!)[0]!, 'SIGKILL');
  trees.heldFrom = Infinity;
  const { code, stderr } = await done;
  expect(code, stderr).toBe(0);
  expect([urlsOf(items()), kindsOf(items())]).toEqual([trees.all.filter((url) => url !== abortAt), KINDS]);
  expect(stderr).toMatch(new RegExp(`crash[^]*${abortAt}`));
});

test('a JOBDIR goes on with another number of workers, after a kill and after Ctrl-C', async () => {
  const trees = await startTrees(2, 120);
  const { folder, command, items } = crawlOf(trees.args, 'JOBDIR=kept', 'DOWNLOAD_TIMEOUT=60');
  for (const [workers, heldFrom, signal] of [
    [1, 13, 'SIGKILL'],
    [3, 40, 'SIGINT'],
  ] as const) {
    trees.heldFrom = heldFrom;
    const { child, done } = start(folder, [...command, '-s', `WORKERS=${workers}`]);
    await until(() => trees.hits.some(({ url }) => Number(url.split('/').at(-1)) >= heldFrom));
    child.kill(signal);
    if (signal === 'SIGINT') trees.heldFrom = Infinity;
    await done;
  }
  const { code, stderr } = await dragline(folder, [...command, '-s', 'WORKERS=2']);
  expect(code, stderr).toBe(0);
  expect([urlsOf(items()), kindsOf(items()), withoutParentsCookie(items())]).toEqual([trees.all, KINDS, []]);
});

test('a worker that comes after the end does not begin the crawl anew', async () => {
  const trees = await startTrees(1, 5);
  const { folder, command, items } = crawlOf(trees.args, 'WORKERS=2');
  const { child, done, output } = start(folder, command);
  const late = await until(() => childrenOf(child.pid!)[1]);
  process.kill(late, 'SIGSTOP');
  await until(() => output.stdout.includes('closed runs') && childrenOf(child.pid!).length === 1);
  process.kill(late, 'SIGCONT');
  const { code, stdout } = await done;
  expect([code, count(stdout, 'closed runs'), urlsOf(items())]).toEqual([0, 1, trees.all]);
});

test('a spider that cannot start says so once', async () => {
  const { folder, command } = crawlOf({}, 'WORKERS=2');
  const { code, stderr } = await dragline(folder, command);
  expect([code, count(stderr, 'error: startRequests failed')]).toEqual([1, 1]);
});
