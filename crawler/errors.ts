/** Thrown by downloader middleware, or a `requestScheduled` handler, to drop a request without an error in the log. */
export class IgnoreRequest extends Error {
  override readonly name: string = 'IgnoreRequest';
}

/** Thrown by a pipeline to drop an item. */
export class DropItem extends Error {
  override readonly name: string = 'DropItem';
}

/** Thrown by a callback, a middleware, a pipeline or a `spiderIdle` handler to end the crawl with this finish reason. */
export class CloseSpider extends Error {
  override readonly name: string = 'CloseSpider';

  constructor(readonly reason: string = 'cancelled') {
    super(reason);
  }
}

/** Thrown by a `spiderIdle` handler to keep the crawl open. The signal is sent again a second later. */
export class DontCloseSpider extends Error {
  override readonly name: string = 'DontCloseSpider';
}

/** The crawl could not begin: bad settings, or a spider or plugin that failed to load or open. A retry will not help. */
export class SetupError extends Error {
  override readonly name: string = 'SetupError';
}

/** Anything can be thrown; this makes it an `Error`. */
export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown });
}

/** The name under which an error is counted: its class's, for a class that sets no name of its own. */
export function errorName(error: Error): string {
  return error.name === 'Error' ? error.constructor.name : error.name;
}

/** The error as a `SetupError` whose stack shows where it arose. */
export function asSetupError(thrown: unknown, what: string): SetupError {
  if (thrown instanceof SetupError) return thrown;
  const cause = toError(thrown);
  const error = new SetupError(`${what}: ${cause.message}`, { cause });
  const frames = cause.stack?.split('\n').filter((line) => line.startsWith('    at ')) ?? [];
  if (frames.length > 0) error.stack = [`${error.name}: ${error.message}`, ...frames].join('\n');
  return error;
}
