import type { EngineState } from '../../protocol/commit.js';

const ERASE_LINE = '\r\x1b[K';
const REDRAW_MS = 200;
/** The rate is that of the last five seconds. */
const RATE_SAMPLES = 25;

const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
const counted = (count: number, noun: string): string => `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;

export function progressText({ pages, items, queued, errors }: EngineState, pagesPerSecond: number): string {
  const rate = pagesPerSecond < 10 ? pagesPerSecond.toFixed(1) : grouped(Math.round(pagesPerSecond));
  const parts = [counted(pages, 'page'), counted(items, 'item'), `${grouped(queued)} queued`, `${rate} pages/s`];
  return [...parts, ...(errors > 0 ? [counted(errors, 'error')] : [])].join(' · ');
}

/**
 * Keeps a line of progress at the foot of a terminal, and gives the function that removes it. Whatever else is written
 * to the terminal, by the log, a feed or the spider's own `console.log`, first erases the line.
 */
export function showProgress(state: () => EngineState): () => void {
  const terminals = [process.stderr, process.stdout].filter((stream) => stream.isTTY);
  const draw = process.stderr.write.bind(process.stderr);
  const samples: { time: number; pages: number }[] = [];
  let isShown = false;
  let isAtLineStart = true;

  function erase(): void {
    if (isShown) draw(ERASE_LINE);
    isShown = false;
  }

  function redraw(): void {
    const now = state();
    const time = performance.now();
    if (samples.push({ time, pages: now.pages }) > RATE_SAMPLES) samples.shift();
    if (!isAtLineStart) return;
    const rate = (1000 * (now.pages - samples[0]!.pages)) / (time - samples[0]!.time || 1);
    draw(ERASE_LINE + progressText(now, rate).slice(0, (process.stderr.columns || 80) - 1));
    isShown = true;
  }

  const restorers = terminals.map((stream) => {
    const { write } = stream;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      erase();
      if (chunk.length > 0) isAtLineStart = ['\n', 10].includes(chunk.at(-1)!);
      return Reflect.apply(write, stream, [chunk, ...rest]);
    };
    return () => Object.assign(stream, { write });
  });
  const timer = setInterval(redraw, REDRAW_MS).unref();
  redraw();

  return () => {
    clearInterval(timer);
    erase();
    for (const restore of restorers) restore();
  };
}
