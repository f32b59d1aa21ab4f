import { constants } from 'node:buffer';
import { gunzipSync } from 'node:zlib';
import { Headers } from '../http/headers.js';
import type { Response } from '../http/response.js';
import { MarkupError } from '../markup/errors.js';
import { bodyLimitOf, type Spider } from '../spider.js';

/** A file may be compressed, and then be compressed again by a server that does not say so. */
const MAX_LAYERS = 2;

const isGzip = (body: Buffer): boolean => body[0] === 0x1f && body[1] === 0x8b && body[2] === 0x08;

/** The response with a gzip file unpacked. Such a file is told by its first bytes, whatever its name and type say. */
export function unpacked(response: Response, spider: Spider): Response {
  if (!isGzip(response.body)) return response;
  const limit = response.meta.downloadMaxsize || bodyLimitOf(spider) || constants.MAX_LENGTH;
  let { body } = response;
  try {
    for (let layer = 0; layer < MAX_LAYERS && isGzip(body); layer++) {
      body = gunzipSync(body, { maxOutputLength: Math.min(limit, constants.MAX_LENGTH) });
    }
  } catch (error) {
    const tooLarge = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    const problem = tooLarge
      ? `unpacks to more than ${limit} bytes. Raise DOWNLOAD_MAXSIZE, and the memory to go with it.`
      : `is a damaged gzip file: ${(error as Error).message}.`;
    throw new MarkupError(problem, response.url);
  }
  // The type, and any charset in it, described the packed file.
  return response.replace({ body, headers: new Headers(response.headers).set('Content-Type', undefined) });
}
