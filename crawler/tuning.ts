import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';
import { compileScanner } from '../spider/markup/html/scanner.js';

const FLAGS = [
  // undici's parser is one huge WebAssembly function. Optimising it takes 36 MB, for a part that is never hot.
  '--no-wasm-dynamic-tiering',
  '--no-wasm-tier-up',
  // A crawl has a great many warm functions, and at the default of 920 a quarter of its CPU goes to compiling them.
  '--max-inlined-bytecode-size-cumulative=200',
];
const YOUNG_BYTES = 16 * 2 ** 20;
const SLACK_BYTES = 64 * 2 ** 20;
/** The slack is at most this share of the heap's limit, so a small tier has next to none. */
const SLACK_SHARE = 0.1;
const CHECK_MS = 100;

/** Tunes V8 for a process that exists to crawl. The flags hold for the whole process, so a library call leaves them. */
export function tuneForCrawling(): void {
  // A module keeps the tiering that it was compiled under, and the HTML scanner is small and hot.
  compileScanner();
  setFlagsFromString(FLAGS.join(' '));
  const given = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  const holdsYoung = !/max[-_]semi[-_]space[-_]size/.test(given);
  const slack = Math.min(SLACK_BYTES, getHeapStatistics().heap_size_limit * SLACK_SHARE);
  let current = '';
  setInterval(() => {
    const sizes = new Map(getHeapSpaceStatistics().map((space) => [space.space_name, space.space_size]));
    const old = (sizes.get('old_space') ?? 0) + (sizes.get('large_object_space') ?? 0);
    const flags = `${oldGrowth(old, slack)} ${holdsYoung ? youngGrowth(sizes.get('new_space') ?? 0) : ''}`;
    if (flags !== current) setFlagsFromString(flags);
    current = flags;
  }, CHECK_MS).unref();
}

/**
 * A larger young generation only keeps dead pages and their buffers for longer. Its limit cannot be set once the
 * process runs, but its growth can be held.
 */
function youngGrowth(size: number): string {
  return `--semi-space-growth-factor=${size >= YOUNG_BYTES ? 1 : 2}`;
}

/**
 * V8 collects in full when the heap, with the buffers made since, has grown by a share of itself. A crawl's heap is
 * small beside its pages, so that would be every fifty pages. A heap that is larger than the slack is left to V8.
 */
function oldGrowth(size: number, slack: number): string {
  return `--heap-growing-percent=${Math.min(Math.floor(slack / size), 4) * 100}`;
}
