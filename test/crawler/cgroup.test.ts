import { expect, test, vi } from 'vitest';
import { memoryGauge, workingSetReader } from '../../crawler/memory/measure.js';

test.each([
  [
    'v2',
    '0::/\n',
    '',
    'memory.current',
    'anon 90\nshmem 10\ninactive_file 300\nactive_file 500\nslab_reclaimable 100\n',
  ],
  [
    'v1',
    '4:memory:/\n',
    '/memory',
    'memory.usage_in_bytes',
    'active_file 1\ntotal_inactive_file 300\ntotal_active_file 600\n',
  ],
])('under cgroup %s, what the kernel can reclaim does not count as used', (_, membership, folder, usage, stat) => {
  const files = {
    '/proc/self/cgroup': membership,
    [`/sys/fs/cgroup${folder}/${usage}`]: '1000\n',
    [`/sys/fs/cgroup${folder}/memory.stat`]: stat,
  };
  expect(workingSetReader((path) => files[path])!()).toBe(100);
});

test('a process that is out of file descriptors goes by its last reading', () => {
  const gauge = memoryGauge('process');
  const last = gauge.hint();
  vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 1000);
  const rss = vi.spyOn(process.memoryUsage, 'rss').mockImplementation(() => {
    throw new Error('EMFILE: too many open files, uv_resident_set_memory');
  });
  try {
    expect([gauge.hint(), rss.mock.calls.length]).toEqual([last, 1]);
  } finally {
    vi.restoreAllMocks();
  }
});
