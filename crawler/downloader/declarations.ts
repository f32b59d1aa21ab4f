import type { Headers } from '../../spider/http/headers.js';
import type { Request } from '../../spider/http/request.js';

/** What the handlers of a download in progress receive. */
export interface DownloadProgress {
  request: Request;
  /** Ends the download. The response goes on with the body so far, and the flag `download_stopped`. */
  stop(): void;
}

declare module '../signals.js' {
  interface Signals {
    /** An HTTP response's headers have come. `bodyLength` is what they state, if they do. */
    headersReceived: DownloadProgress & { status: number; headers: Headers; bodyLength: number | undefined };
    /** A piece of an HTTP response's body has come, still compressed. */
    bytesReceived: DownloadProgress & { data: Buffer };
  }
}

declare module '../../spider/http/meta.js' {
  interface RequestMeta {
    /** Names the entry of `DOWNLOAD_HANDLERS` that fetches this request, in place of its scheme's. */
    downloadHandler?: string;
    /** Names a session: one cookie jar and one proxy of the pool, which stay together. */
    session?: unknown;
    /** Bytes. */
    downloadWarnsize?: number;
    /** A login for this request alone, sent by Basic authentication. */
    httpUser?: string;
    httpPass?: string;
    /** Refuses a private, loopback or link-local address. Set on the download of a certificate's issuer. */
    publicOnly?: boolean;
    /** Seconds until the response's headers. The pool sets it while it tries a proxy that has yet to serve. */
    firstByteTimeout?: number;
    /** Recorded: refusals by a rate limit, which do not count against `RETRY_TIMES`. */
    throttledTimes?: number;
    /** Recorded: the URL for which a retry or a redirect set `dontFilter`, which a redirect from it takes back. */
    repeatedUrl?: string;
    /** Recorded: the URL to which a POST or a change of cookies led. A redirect from it is no duplicate either. */
    revisitedUrl?: string;
  }
}
