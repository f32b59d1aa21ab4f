import { STATUS_CODES } from 'node:http';
import type { Headers } from '../../../spider/http/headers.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { errorKind } from '../errors.js';

/** Counts requests, responses and errors. Bytes are those of the HTTP/1.1 form, with the body still compressed. */
export function downloaderStats({ settings, stats, abandoned }: Crawler): DownloaderMiddleware | undefined {
  if (!settings.get('DOWNLOADER_STATS')) return undefined;
  return {
    processRequest({ method, url, headers, body }) {
      stats.incValue('downloader/request_count');
      stats.incValue(`downloader/request_method_count/${method}`);
      // The URL's host and path are all there, in the request line and in `Host`.
      const start = method.length + url.length - url.indexOf(':') - '://'.length + '  HTTP/1.1\r\nHost: \r\n'.length;
      stats.incValue('downloader/request_bytes', start + headerBytes(headers) + body.length);
    },
    processResponse(_, { status, headers, body }) {
      stats.incValue('downloader/response_count');
      stats.incValue(`downloader/response_status_count/${status}`);
      const start = 'HTTP/1.1 200 \r\n'.length + (STATUS_CODES[status]?.length ?? 0);
      stats.incValue('downloader/response_bytes', start + headerBytes(headers) + body.length);
    },
    processException(_, error) {
      if (abandoned.aborted) return;
      stats.incValue('downloader/exception_count');
      stats.incValue(`downloader/exception_type_count/${errorKind(error)}`);
    },
  };
}

/** Each name is followed by ": ", each value by a line's end, and all of them by a blank line. */
function headerBytes(headers: Headers): number {
  let bytes = 2;
  for (const text of headers.toRaw()) bytes += text.length + 2;
  return bytes;
}
