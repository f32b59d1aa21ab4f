import { readFile, stat } from 'node:fs/promises';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Response } from '../../../spider/http/response.js';
import type { DownloadHandler } from '../../plugins/interfaces.js';
import { formatBytes, tooLarge } from '../bodies.js';
import { Fault } from '../errors.js';
import type { DownloadLimits } from '../limits.js';

const TYPES: Readonly<Record<string, string>> = {
  '.csv': 'text/csv',
  '.htm': 'text/html',
  '.html': 'text/html',
  '.json': 'application/json',
  '.txt': 'text/plain',
  '.xhtml': 'application/xhtml+xml',
  '.xml': 'application/xml',
};

/** Reads `file:` URLs. The name's ending gives the content type. */
export function fileHandler(limits: DownloadLimits): DownloadHandler {
  return {
    async download(request, signal) {
      try {
        const path = fileURLToPath(request.url);
        const found = await stat(path);
        // A device or a pipe may never end.
        if (!found.isFile()) throw new Fault('file', `${path} is not a regular file`);
        const { limit } = limits.spool(request);
        if (found.size > limit) throw new Fault('too-large', tooLarge(`its size, ${formatBytes(found.size)},`, limit));
        const headers = { 'content-type': TYPES[extname(path).toLowerCase()] };
        return new Response(request.url, { headers, body: await readFile(path, { signal }), request });
      } catch (cause) {
        throw cause instanceof Fault ? cause : new Fault('file', (cause as Error).message, { cause });
      }
    },
  };
}
