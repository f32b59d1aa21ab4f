import type { Callback, Errback, Request } from './http/request.js';
import { ON_UNDECODABLE, type Response } from './http/response.js';
import { type CallbackResult, type Outputs, toOutputs, withReturnChecked } from './output.js';
import { DEFAULT_CALLBACK, type Spider } from './spider.js';

/** What an errback receives. */
export interface Failure {
  error: Error;
  request: Request;
  /** Present when a response came and was refused, as for a 404. */
  response?: Response;
}

/** Calls a method of the spider that is given as itself or by its name. */
export function callMethod<Result = CallbackResult>(
  spider: Spider,
  method: Callback | Errback | ((...args: never[]) => unknown),
  ...args: unknown[]
): Result {
  const found: unknown = typeof method === 'string' ? Reflect.get(spider, method) : method;
  if (typeof found !== 'function') throw new TypeError(`${spider.constructor.name} has no method "${method}".`);
  return withReturnChecked(found.apply(spider, args));
}

export function runStartRequests(spider: Spider): Outputs {
  return toOutputs(withReturnChecked(spider.startRequests()));
}

/** A site that has one such page tends to have thousands. */
const MAX_ENCODING_WARNINGS = 10;
const encodingWarnings = new WeakMap<Spider, number>();

function warnOfUndecodable(spider: Spider, url: string): void {
  const count = (encodingWarnings.get(spider) ?? 0) + 1;
  encodingWarnings.set(spider, count);
  const message =
    '%s has bytes that are not UTF-8, which are read as U+FFFD. If it is in another encoding, set meta.responseEncoding.';
  if (count <= MAX_ENCODING_WARNINGS) spider.logger.warning(message, url);
  else spider.logger.debug(message, url);
}

/** Runs the callback of the response's request. Its error is thrown here or by the iteration, as it arises. */
export function runCallback(spider: Spider, response: Response): Outputs {
  const { callback, cbKwargs } = response.request;
  response[ON_UNDECODABLE](({ url }) => warnOfUndecodable(spider, url));
  return toOutputs(callMethod(spider, callback ?? spider[DEFAULT_CALLBACK], response, cbKwargs));
}

/** Runs the errback of the failure's request. Without one, it throws the failure's error. */
export function runErrback(spider: Spider, failure: Failure): Outputs {
  const { errback } = failure.request;
  if (errback === undefined) throw failure.error;
  return toOutputs(callMethod(spider, errback, failure));
}
