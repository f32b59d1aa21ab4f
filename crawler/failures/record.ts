import { isUtf8 } from 'node:buffer';
import { type FailedPage, type KeptResponse, START_CALLBACK } from '../../protocol/failures.js';
import { withoutPasswords } from '../../protocol/masking.js';
import type { Response } from '../../spider/http/response.js';
import type { PageFailure, Visit } from '../commit/page.js';
import type { SavedState } from '../crawler.js';
import { errorName } from '../errors.js';
import { describeError } from '../log/describe.js';
import { EARLIER_TRY, type EarlierTry } from './earlier-try.js';

/** The bytes of a body that are kept, until a crawl has kept `BODY_BUDGET` in all; and from then on. */
const BODY_BYTES = 1024 * 1024;
const SHORT_BODY_BYTES = 8 * 1024;
const BODY_BUDGET = 128 * 1024 * 1024;
const KEPT_BYTES = 'engine.failedBodyBytes';
/** The longest secret. Text is masked this far beyond its cut, so that the cut leaves no half of one. */
const MARGIN = 64 * 1024;
/** What the downloader notes on a request as it tries it. A retry begins without. */
const TRIES = ['retryTimes', 'throttledTimes', 'notBefore'];
const LOGINS = ['httpUser', 'httpPass', 'proxy'];

export interface RecorderOptions {
  saved: SavedState;
  mask: ((text: string) => string) | undefined;
  /** False when nothing could use a request or a body later. */
  isDurable: boolean;
  /** Whether the next commit is already large. */
  isCrowded(): boolean;
}

/** The stored request with these keys of its `meta` left out, and others added. */
function withMeta(data: string, without: string[], added: object = {}): Record<string, unknown> {
  const stored = JSON.parse(data);
  const kept = Object.entries(stored.meta ?? {}).filter(([key]) => !without.includes(key));
  return { ...stored, meta: { ...Object.fromEntries(kept), ...added } };
}

/** Writes down a failed page, with secrets masked in all that people can read. */
export class FailureRecorder {
  constructor(private readonly options: RecorderOptions) {}

  /** Without `earlier`, the page cannot be tried again. */
  record(page: number, failure: PageFailure, visit: Visit | undefined, earlier: EarlierTry | undefined): FailedPage {
    const { cause, error, url = visit?.request.url } = failure;
    const hasCode = cause !== 'status' && cause !== 'download';
    const { isDurable } = this.options;
    return {
      page,
      url: url === undefined ? null : this.#shown(url, 8192),
      method: visit?.request.method ?? null,
      callback: visit ? String(visit.request.callback ?? 'parse') : START_CALLBACK,
      cause,
      status: visit?.response?.status ?? null,
      error: this.#shown(`${errorName(error)}: ${error.message}`, 2000),
      time: Date.now(),
      stack: hasCode ? this.#shown(describeError(error), 20_000) : null,
      request: isDurable && visit && earlier ? this.#request(visit, earlier) : null,
      response: isDurable && visit?.response ? this.#response(visit, visit.response) : null,
    };
  }

  #shown(text: string, most: number): string {
    const start = withoutPasswords(text.slice(0, most + MARGIN));
    return (this.options.mask?.(start) ?? start).slice(0, most);
  }

  #request({ stored: { host, priority, rank, data } }: Visit, earlier: EarlierTry): FailedPage['request'] {
    return { host, priority, rank, data: JSON.stringify(withMeta(data, TRIES, { [EARLIER_TRY]: earlier })) };
  }

  #response({ stored }: Visit, { body, headers }: Response): KeptResponse {
    const { saved, mask, isCrowded } = this.options;
    const spent = Number(saved.get(KEPT_BYTES) ?? 0);
    const most = spent >= BODY_BUDGET || isCrowded() ? SHORT_BODY_BYTES : BODY_BYTES;
    const coding = isUtf8(body) ? 'utf8' : 'latin1';
    const masked = mask ? Buffer.from(mask(body.toString(coding, 0, most + MARGIN)), coding) : body;
    const kept = masked.subarray(0, most);
    saved.set(KEPT_BYTES, String(spent + kept.length));
    const request = withMeta(stored.data, [...TRIES, ...LOGINS, EARLIER_TRY]);
    for (const key of ['headers', 'cookies', 'text', 'base64']) delete request[key];
    const contentType = headers.get('content-type');
    return {
      request: this.#shown(JSON.stringify(request), most),
      contentType: contentType ? this.#shown(contentType, 500) : null,
      body: kept.toString('base64'),
      truncated: Math.max(body.length, masked.length) > most,
    };
  }
}

/** Characters that a failure adds to a commit. */
export function failureSize({ url, error, stack, request, response }: FailedPage): number {
  const texts = [url, error, stack, request?.data, response?.request, response?.body];
  return texts.reduce((sum: number, text) => sum + (text?.length ?? 0), 200);
}
