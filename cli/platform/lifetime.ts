import { describeError, type Log } from '../../protocol/log.js';

/** A terminal's Ctrl-C also comes a second time, passed on by npm. */
const ECHO_MS = 1000;

/** The life of a server process: what it has started, to be stopped in the reverse order. */
export interface Lifetime {
  /** Registers how to stop something that has just started. Throws if the process is already asked to stop. */
  onStop(stop: () => unknown): void;
  /** Ends the process with an error if this promise rejects. */
  dependOn(running: Promise<unknown>): void;
  stopping: AbortSignal;
}

/** Runs `start`, waits for a signal or a failure, stops what was started, and ends the process. */
export async function serveUntilSignal(log: Log, start: (lifetime: Lifetime) => Promise<void>): Promise<void> {
  const stops: (() => unknown)[] = [];
  const stopper = new AbortController();
  const stopping = stopper.signal;
  const stopped = new Promise((resolve) => stopping.addEventListener('abort', resolve));
  let failure: unknown;
  let askedAt: number | undefined;

  function fail(error: unknown): void {
    if (!stopping.aborted) failure = error;
    stopper.abort();
  }
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      askedAt ??= Date.now();
      if (signal === 'SIGINT' && Date.now() - askedAt > ECHO_MS) process.exit(130);
      if (!stopping.aborted) log.info('Stopping');
      stopper.abort();
    });
  }
  // A database client can reject a query that nobody waits for any more. That is no reason to drop all requests.
  process.on('unhandledRejection', (error) => log.error(`Unhandled: ${describeError(error)}`));

  await start({
    stopping,
    dependOn: (running) => void running.catch(fail),
    onStop(stop) {
      stops.push(stop);
      stopping.throwIfAborted();
    },
  }).catch(fail);
  await stopped;

  for (const stop of stops.reverse()) {
    try {
      await stop();
    } catch (error) {
      log.warn(`While stopping: ${describeError(error)}`);
    }
  }
  if (failure instanceof Error) failure.message = describeError(failure);
  if (failure !== undefined) throw failure;
  process.exit(0);
}
