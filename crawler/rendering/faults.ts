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

/** The work's result, unless `ms` pass first, on a clock that is never fast. Work that is left behind may fail unheard. */
export async function within<T>(
  work: Promise<T>,
  ms: number,
  late: () => Error,
  now: () => number = () => performance.now(),
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = now() + ms;
  const expiry = new Promise<never>((_, reject) => {
    const look = (): void => {
      if (now() >= deadline) reject(late());
      else timer = setTimeout(look, Math.min(Math.ceil(deadline - now()), 2 ** 31 - 1));
    };
    look();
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
