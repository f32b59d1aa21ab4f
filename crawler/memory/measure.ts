import { readFileSync } from 'node:fs';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** `cgroup` for a process that has a container to itself. */
export type MemorySource = 'process' | 'cgroup';

/** Gives a file's text, or undefined if there is none. */
export type ReadFile = (path: string) => string | undefined;

export interface MemoryGauge {
  /** The bytes that the kernel would kill for. */
  used(): number;
  /** A cheaper figure that moves when `used` moves much. `room` is the bytes left, where there is a limit. */
  hint(room?: number): number;
  /** The share of V8's old space that is in use, garbage included. */
  heapShare(): number;
  collectGarbage(): void;
}

/** Asking the kernel costs a fifth of a small page, so an answer holds for as long as no program could fill the room. */
const MOST_BYTES_PER_MS = 16 * 2 ** 20;
const HINT_LIFE_MS = { least: 2, most: 25 };

const RECLAIMABLE = {
  v1: ['total_inactive_file', 'total_active_file'],
  v2: ['inactive_file', 'active_file', 'slab_reclaimable'],
};

const readText: ReadFile = (path) => {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return undefined;
  }
};

function field(text: string | undefined, name: string): number | undefined {
  const digits = text && new RegExp(`^${name}:?\\s+(\\d+)`, 'm').exec(text)?.[1];
  return digits ? Number(digits) : undefined;
}

/** Memory that is this process's alone. Pages of the program's files are shared, and the kernel can drop them. */
export function privateMemory(read: ReadFile = readText): number {
  const status = read('/proc/self/status');
  const anonymous = field(status, 'RssAnon');
  if (anonymous === undefined) return process.memoryUsage.rss();
  return (anonymous + (field(status, 'RssShmem') ?? 0) + (field(status, 'VmSwap') ?? 0)) * 1024;
}

/**
 * Reads what the kernel cannot reclaim of the cgroup's memory: its use less the file cache, and less the kernel's own
 * caches where it tells them. Undefined with no cgroup.
 */
export function workingSetReader(read: ReadFile = readText): (() => number) | undefined {
  const membership = read('/proc/self/cgroup') ?? '';
  const v1 = /^\d+:(?:[^:]*,)?memory(?:,[^:]*)?:(.*)$/m.exec(membership)?.[1];
  const [root, path, usageFile, reclaimable] =
    v1 === undefined
      ? ['/sys/fs/cgroup', /^0::(.*)$/m.exec(membership)?.[1] ?? '', 'memory.current', RECLAIMABLE.v2]
      : ['/sys/fs/cgroup/memory', v1, 'memory.usage_in_bytes', RECLAIMABLE.v1];
  // Most containers have their own cgroup mounted at the root, whatever path it has on the host.
  const folder = [root + path.replace(/\/$/, ''), root].find((each) => read(`${each}/${usageFile}`) !== undefined);
  if (folder === undefined) return undefined;
  return () => {
    const [usage, stat] = [read(`${folder}/${usageFile}`), read(`${folder}/memory.stat`)];
    if (stat === undefined) return Number.NaN;
    return Math.max(
      0,
      reclaimable.reduce((rest, name) => rest - (field(stat, name) ?? 0), Number(usage)),
    );
  };
}

/** A reading needs a file descriptor, and the process may be out of them for a moment. */
function orLastReading(measure: () => number): () => number {
  let last = 0;
  return () => {
    try {
      const bytes = measure();
      if (!Number.isNaN(bytes)) last = bytes;
    } catch (error) {
      if (!/E[MN]FILE/.test((error as Error).message)) throw error;
    }
    return last;
  };
}

/** `heap_size_limit` includes the young generation, whose size V8 does not tell, so the flag is read where it is set. */
function oldSpaceLimit(): number {
  const flags = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  const megabytes = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  return Math.min(Number(megabytes) * 2 ** 20 || Infinity, getHeapStatistics().heap_size_limit);
}

export function memoryGauge(source: MemorySource): MemoryGauge {
  const heapLimit = oldSpaceLimit();
  let [hint, hintedAt] = [0, -Infinity];
  const residentSize = orLastReading(() => process.memoryUsage.rss());
  let collect: (() => void) | undefined;
  return {
    used: orLastReading((source === 'cgroup' && workingSetReader()) || (() => privateMemory())),
    hint(room = Infinity) {
      const now = performance.now();
      const life = Math.min(
        Math.max(Math.min(room, heapLimit) / MOST_BYTES_PER_MS, HINT_LIFE_MS.least),
        HINT_LIFE_MS.most,
      );
      if (now - hintedAt >= life) [hint, hintedAt] = [residentSize(), now];
      return hint;
    },
    heapShare: () => getHeapStatistics().used_heap_size / heapLimit,
    collectGarbage() {
      if (!collect) setFlagsFromString('--expose-gc');
      collect ??= runInNewContext('gc') as () => void;
      // The second collection waits for the first one's sweeping, which is what gives pages back.
      collect();
      collect();
    },
  };
}
