/** For a process that exists to run one crawl: keeps what a page does to the process from ending it. */
import { writeFileSync, writeSync } from 'node:fs';
import { LAST_WORDS, type Sinking } from '../../protocol/sinking.js';
import type { Logger } from '../../spider/spider.js';
import { errorName, toError } from '../errors.js';
import { PageCrash } from './errors.js';
import type { Steps } from './steps.js';
import { Watchdog, type WatchdogOptions } from './watchdog.js';

/** What the guard needs of a crawl. */
export interface Guarded {
  steps: Steps;
  logger: Logger;
  /** Fails the page whose code is running. False when none is known to be. */
  blamePage(crash: PageCrash): boolean;
}

/** What the process does with an error that nothing caught. A crawl takes for itself those that it can. */
export interface Strays {
  rejection(error: unknown): void;
  exception(error: unknown): void;
}

/** Has the process call the handlers that `strays` holds at the time. */
export function handleStrays(strays: Strays): Strays {
  process.on('unhandledRejection', (error) => strays.rejection(error));
  process.on('uncaughtException', (error) => strays.exception(error));
  return strays;
}

export interface GuardOptions {
  /** The file that takes the `Sinking` of a process that ends itself. Without one it goes to standard error. */
  file?: string | undefined;
  /** Without this, no thread watches the process. */
  watchdog?: Omit<WatchdogOptions, 'file'> | undefined;
  strays: Strays;
}

/** Leaves word for the next run. */
export function tellSinking(sinking: Sinking, file: string | undefined): void {
  if (file) writeFileSync(file, JSON.stringify(sinking));
  else writeSync(2, `\n${LAST_WORDS}${JSON.stringify(sinking)}\n`);
}

function followTimers(steps: Steps): void {
  for (const name of ['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask'] as const) {
    const apply = (start: (...args: unknown[]) => unknown, _: unknown, args: unknown[]): unknown =>
      steps.withPage(() => start(...args));
    Object.assign(globalThis, { [name]: new Proxy(globalThis[name], { apply }) });
  }
}

function trapExits({ steps, blamePage }: Guarded, { file, watchdog }: GuardOptions): void {
  const { exit, kill } = process;
  process.exit = (...args) => {
    const crash = new PageCrash(`It called process.exit(${args[0] ?? ''}). To end a crawl, throw CloseSpider.`);
    if (blamePage(crash)) throw crash;
    return exit(...args);
  };
  // SIGKILL leaves no other sign that it did not come from outside.
  process.kill = (pid, signal) => {
    if (pid === process.pid && (signal === 'SIGKILL' || signal === 9) && steps.page && !watchdog?.advice)
      tellSinking({ cause: 'crash', message: 'The process sent itself SIGKILL' }, file);
    return kill(pid, signal);
  };
}

export function guardProcess(crawl: Guarded, options: GuardOptions): void {
  const { steps, logger, blamePage } = crawl;
  const { file, watchdog, strays } = options;
  const onUncaught = strays.exception;
  followTimers(steps);
  trapExits(crawl, options);
  strays.rejection = (error) => {
    if (error instanceof PageCrash) return;
    const request = steps.page?.visit?.request;
    logger.error('Unhandled rejection%s:', request ? ` on ${request}` : '', error);
  };
  strays.exception = (thrown) => {
    if (thrown instanceof PageCrash) return;
    const cause = toError(thrown);
    const message = `It threw where nothing could catch it, as in a timer. ${errorName(cause)}: ${cause.message}`;
    if (!blamePage(new PageCrash(message, 'crash', { cause }))) onUncaught(thrown);
  };
  if (!watchdog) return;
  const onError = (error: Error): void => logger.warning('The watchdog has failed, so a block goes unnoticed:', error);
  steps.watchdog = new Watchdog({ ...watchdog, file }, onError);
}
