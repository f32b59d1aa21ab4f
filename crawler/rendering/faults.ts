import { Fault } from '../downloader/errors.js';

/** Awaits a call to the browser, within a deadline. */
export type Call = <T>(work: Promise<T>) => Promise<T>;

/** The browser ended under a page, which is most likely not that page's doing. */
export class BrowserLost extends Fault {
  constructor() {
    super('browser', 'the browser ended while it had the page open');
  }
}

/** Playwright's message, without the name of the call and the log that follows it. */
export function firstLine(error: unknown): string {
  return String((error as Error).message)
    .split('\n', 1)[0]!
    .replace(/^\w+\.\w+: /, '');
}

/** The work's result, unless `ms` pass first. Work that is left behind may fail unheard. */
export async function within<T>(work: Promise<T>, ms: number, late: () => Error): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(late()), Math.min(ms, 2 ** 31 - 1));
  });
  try {
    return await Promise.race([work, expiry]);
  } finally {
    clearTimeout(timer);
  }
}

/** For a call that fails only when its page or browser is gone, which is noticed elsewhere. */
export function ignore(): undefined {
  return undefined;
}
