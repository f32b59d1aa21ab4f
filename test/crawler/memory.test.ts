import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MemoryGuard } from '../../crawler/memory/guard.js';
import { privateMemory, workingSetReader } from '../../crawler/memory/measure.js';
import { Settings } from '../../crawler/settings/settings.js';
import { CrawlStats } from '../../crawler/stats.js';
import type { Crawler } from '../../index.js';
import { dragline, folderWith, spiderSource } from '../cli/support.js';
import { follower, range, run } from './support.js';

const MB = 2 ** 20;
const files = (texts: Record<string, string>) => (path: string) => texts[path];

test.each([
  ['v2 in its own namespace', '0::/\n', '/sys/fs/cgroup'],
  ["v2 in the host's namespace", '0::/kubepods/pod1\n', '/sys/fs/cgroup/kubepods/pod1'],
  ['v1', '5:cpu,cpuacct:/kubepods/pod1\n4:memory:/kubepods/pod1\n0::/\n', '/sys/fs/cgroup/memory'],
])("a container's working set under cgroup %s is its use less the inactive file cache", (name, membership, folder) => {
  const v1 = name === 'v1';
  const read = files({
    '/proc/self/cgroup': membership,
    [`${folder}/${v1 ? 'memory.usage_in_bytes' : 'memory.current'}`]: '1000\n',
    [`${folder}/memory.stat`]: v1 ? 'inactive_file 1\ntotal_inactive_file 300\n' : 'inactive_file 300\n',
  });
  expect(workingSetReader(read)!()).toBe(700);
});

test("a plain process counts its private memory, and not the program's files", () => {
  const status = 'VmRSS:\t 900 kB\nRssAnon:\t 500 kB\nRssFile:\t 390 kB\nRssShmem:\t 10 kB\nVmSwap:\t 2 kB\n';
  expect(privateMemory(files({ '/proc/self/status': status }))).toBe(512 * 1024);
  expect(workingSetReader(files({}))).toBeUndefined();
});

test('the guard collects garbage, then sheds concurrency and gives it back, and stops only for what is live', () => {
  const memory = { live: 0, garbage: 0 };
  const used = () => (memory.live + memory.garbage) * MB;
  const gauge = { used, hint: used, heapShare: () => 0, collectGarbage: () => Object.assign(memory, { garbage: 0 }) };
  const [hosts, life, stats] = [{ limit: 16 }, { stop: vi.fn() }, new CrawlStats()];
  const logger = { warning() {} } as never;
  const guard = new MemoryGuard({
    settings: new Settings({ MEMUSAGE_LIMIT_MB: 100 }),
    stats,
    logger,
    gauge,
    hosts,
    life,
  });
  guard.open();
  onTestFinished(() => guard.close());
  const limitAt = (live: number, garbage = 0) => {
    Object.assign(memory, { live, garbage });
    guard.check();
    return hosts.limit;
  };
  expect([limitAt(80), limitAt(50, 60), limitAt(90), limitAt(98), limitAt(60)]).toEqual([16, 16, 9, 1, 16]);
  expect(life.stop).not.toHaveBeenCalled();
  limitAt(101);
  expect(life.stop).toHaveBeenCalledExactlyOnceWith('memusage_exceeded');
  expect(stats.getValue('memusage/max')).toBe(110 * MB);
});

test.each([
  [{}, 9000],
  [{ MEMUSAGE_LIMIT_MB: 8000 }, 8000],
  [{ MEMUSAGE_LIMIT_MB: 20_000 }, 9000],
  [{ MEMUSAGE_ENABLED: false }, 9000],
])("under a tier's 9000 MB, the settings %j give a limit of %d", async (settings, limit) => {
  expect((await run(follower(), settings, { memoryCapMb: 9000 })).state().memoryLimitBytes).toBe(limit * MB);
});

test('MEMUSAGE_WARNING_MB warns once, and the crawl goes on', async () => {
  const heard = vi.fn();
  const EXTENSIONS = [({ signals }: Crawler) => void signals.connect('memusageWarningReached', heard)];
  const { reason, stats, logged } = await run(follower(), { MEMUSAGE_WARNING_MB: 1, EXTENSIONS });
  expect([reason, stats['memusage/warning_reached'], heard.mock.calls.length]).toEqual(['finished', 1, 1]);
  expect(logged('WARNING')).toEqual([expect.stringContaining('above the 1 MB of MEMUSAGE_WARNING_MB')]);
});

test.each([
  ['outside the heap', 'Buffer.alloc(12e6, 1)', ['-s', 'MEMUSAGE_LIMIT_MB=200'], {}],
  ['in a heap that has no other limit', 'new Array(5e5).fill(0.5)', [], { NODE_OPTIONS: '--max-old-space-size=100' }],
])(
  'a leak %s that is faster than any timer stops the crawl in time, and resumes give every item once',
  async (_, leak, flags, env) => {
    const body = `startUrls = Array.from({ length: 24 }, (_, n) => 'data:,' + n);
    leaked = [];
    parse(response) { this.leaked.push(${leak}); return { n: Number(response.text) }; }`;
    const folder = folderWith({ 'leak.ts': spiderSource('leak', body) });
    const command = [
      'runspider',
      'leak.ts',
      '-O',
      'out.json',
      '-s',
      'JOBDIR=job',
      '-s',
      'MEMUSAGE_CHECK_INTERVAL_SECONDS=60',
      ...flags,
    ];
    const reasons: (string | undefined)[] = [];
    while (reasons.length < 8 && reasons.at(-1) !== 'finished') {
      const { stderr } = await dragline(folder, command, { env });
      reasons.push(/Spider closed \((\w+)\)/.exec(stderr)?.[1]);
      if (flags.length > 0) expect(Number(/memusage\/max: (\d+)/.exec(stderr)![1])).toBeLessThan((200 / 0.85) * MB);
    }
    expect([...new Set(reasons)]).toEqual(['memusage_exceeded', 'finished']);
    const items: { n: number }[] = JSON.parse(readFileSync(join(folder, 'out.json'), 'utf8'));
    expect(items.map(({ n }) => n).sort((a, b) => a - b)).toEqual(range(24));
  },
);
