import { errorName } from '../errors.js';

export type DownloadErrorCode =
  | 'aborted'
  | 'bad-request'
  | 'bad-response'
  | 'blocked'
  | 'browser'
  | 'connection'
  | 'dataloss'
  | 'decoding'
  | 'dns'
  | 'file'
  | 'proxy'
  | 'redirect'
  | 'refused'
  | 'robots-unreachable'
  | 'timeout'
  | 'tls'
  | 'too-large';

/** A request that gave no usable response. The message names the URL and the cause. */
export class DownloadError extends Error {
  override name = 'DownloadError';
  readonly code: DownloadErrorCode;
  readonly url: string;
  /** The cause alone, without the URL. */
  readonly reason: string;

  constructor(code: DownloadErrorCode, url: string, reason: string, options?: ErrorOptions) {
    super(`Cannot download ${printableUrl(url)}: ${reason}`, options);
    this.code = code;
    this.url = url;
    this.reason = reason;
  }
}

/** A `DownloadError` in the making, thrown by code that does not know the URL. */
export class Fault extends Error {
  readonly code: DownloadErrorCode;

  constructor(code: DownloadErrorCode, reason: string, options?: ErrorOptions) {
    super(reason, options);
    this.code = code;
  }

  at(url: string): DownloadError {
    return new DownloadError(this.code, url, this.message, this.cause ? { cause: this.cause } : undefined);
  }
}

/** The name under which an error is counted, such as `DownloadError.timeout`. */
export function errorKind(error: Error): string {
  return error instanceof DownloadError ? `${error.name}.${error.code}` : errorName(error);
}

/** A URL that is fit for a log line: no credentials, and no megabytes of `data:`. */
export function printableUrl(url: string): string {
  const shown = url.replace(/^([a-z][\w+.-]*:\/\/)[^/?#]*@/i, '$1');
  return shown.length > 300 ? `${shown.slice(0, 300)}…` : shown;
}
