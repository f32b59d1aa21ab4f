import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const FLAGS = [
  // undici's parser is one huge WebAssembly function. Optimising it takes 36 MB, for a part that is never hot.
  '--no-wasm-dynamic-tiering',
  '--no-wasm-tier-up',
  // A crawl has a great many warm functions, and at the default of 920 a quarter of its CPU goes to compiling them.
  '--max-inlined-bytecode-size-cumulative=200',
];
const YOUNG_BYTES = 16 * 2 ** 20;
const CHECK_MS = 100;

/** Tunes V8 for a process that exists to crawl. The flags hold for the whole process, so a library call leaves them. */
export function tuneForCrawling(): void {
  setFlagsFromString(FLAGS.join(' '));
  const given = `${process.env.NODE_OPTIONS ?? ''} ${process.execArgv.join(' ')}`;
  if (!/max[-_]semi[-_]space[-_]size/.test(given)) holdYoungGeneration();
}

/**
 * A larger young generation only keeps dead pages and their buffers for longer. Its limit cannot be set once the
 * process runs, but its growth can be held.
 */
function holdYoungGeneration(): void {
  let held = false;
  setInterval(() => {
    const size = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space')?.space_size ?? 0;
    const isFull = size >= YOUNG_BYTES;
    if (isFull !== held) setFlagsFromString(`--semi-space-growth-factor=${isFull ? 1 : 2}`);
    held = isFull;
  }, CHECK_MS).unref();
}
