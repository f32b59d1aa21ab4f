import type { RunningCrawl } from '../../crawler/start.js';

type Logger = RunningCrawl['logger'];

const MAX_EARLY_LINES = 1000;
const MAX_LINE_LENGTH = 64 * 1024;

/**
 * Takes over standard output and error for the rest of the process's life. Whole lines go on to them with secrets
 * masked, and into the job's log. Gives the function that says which log that is; earlier lines wait for it.
 */
export function capturePrinted(mask: (text: string) => string): (logger: Logger) => void {
  const early: ['info' | 'warning', string][] = [];
  let logger: Logger | undefined;

  for (const [stream, level] of [
    [process.stdout, 'info'],
    [process.stderr, 'warning'],
  ] as const) {
    const write = stream.write.bind(stream);
    const decoder = new TextDecoder();
    let unfinished = '';
    const emit = (raw: string): void => {
      const text = mask(raw);
      write(`${text}\n`);
      if (logger) logger[level]('%s', text);
      else if (early.length < MAX_EARLY_LINES) early.push([level, text]);
    };
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      unfinished += typeof chunk === 'string' ? chunk : decoder.decode(chunk, { stream: true });
      const end = unfinished.length > MAX_LINE_LENGTH ? unfinished.length : unfinished.lastIndexOf('\n');
      if (end >= 0) {
        const lines = unfinished.slice(0, end);
        unfinished = unfinished.slice(end + 1);
        emit(lines);
      }
      const callback = rest.at(-1);
      if (typeof callback === 'function') process.nextTick(callback);
      return true;
    };
    process.once('exit', () => unfinished && emit(unfinished));
  }

  return (opened) => {
    logger = opened;
    for (const [level, text] of early.splice(0)) opened[level]('%s', text);
  };
}
