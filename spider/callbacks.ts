import type { Callback, Errback, Request } from './http/request.js';
import { LISTEN, type Response } from './http/response.js';
import { type CallbackResult, type Outputs, toOutputs, withReturnChecked } from './output.js';
import { keywordWarning } from './porting/idioms.js';
import { metaWarning } from './porting/meta.js';
import { DEFAULT_CALLBACK, type Spider, warnOnce } from './spider.js';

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

function warnOfLargeInteger(spider: Spider, url: string, digits: string): void {
  const message =
    `${url} has the integer ${digits.slice(0, 40)}, which a number would round, so json() gives such integers as ` +
    'strings. Pass { bigint: true } for bigints, or { bigint: false } for strings without this warning.';
  warnOnce(spider, 'large integer', message);
}

/** Has the log tell of what would otherwise go wrong in silence. */
function watch(spider: Spider, request: Request, response: Response | undefined): void {
  for (const key in request.meta) {
    const warning = metaWarning(key);
    if (warning && request.meta[key]) warnOnce(spider, `meta.${key}`, warning);
  }
  response?.[LISTEN]({
    undecodable: ({ url }) => warnOfUndecodable(spider, url),
    largeInteger: ({ url }, digits) => warnOfLargeInteger(spider, url, digits),
  });
}

/** Runs the callback of the response's request. Its error is thrown here or by the iteration, as it arises. */
export function runCallback(spider: Spider, response: Response): Outputs {
  const { callback, cbKwargs } = response.request;
  watch(spider, response.request, response);
  const slip = keywordWarning(
    typeof callback === 'function' ? callback : Reflect.get(spider, callback ?? 'parse'),
    cbKwargs,
  );
  if (slip) warnOnce(spider, slip, slip);
  return toOutputs(callMethod(spider, callback ?? spider[DEFAULT_CALLBACK], response, cbKwargs));
}

/** Runs the errback of the failure's request. Without one, it throws the failure's error. */
export function runErrback(spider: Spider, failure: Failure): Outputs {
  const { errback } = failure.request;
  watch(spider, failure.request, failure.response);
  if (errback === undefined) throw failure.error;
  return toOutputs(callMethod(spider, errback, failure));
}
