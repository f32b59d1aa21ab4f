import { fstatSync, readSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { encodingName } from './encoding.js';
import type { ExportOptions, FeedFormat } from './exporter.js';

const SAMPLE_BYTES = 64 * 1024;

export function readAt(fd: number, position: number, length: number): Buffer {
  const buffer = Buffer.alloc(length);
  return buffer.subarray(0, readSync(fd, buffer, 0, length, position));
}

/** Reads a file from its start. Unlike a stream, it never closes the descriptor. */
export async function* readChunks(fd: number, end: number = fstatSync(fd).size): AsyncGenerator<Buffer> {
  for (let at = 0; at < end; at += SAMPLE_BYTES) {
    yield readAt(fd, at, Math.min(SAMPLE_BYTES, end - at));
    // A long file must not keep a job's heartbeats, or a signal, waiting.
    await setImmediate();
  }
}

export function readTail(fd: number, size: number): Buffer {
  const length = Math.min(size, SAMPLE_BYTES);
  return readAt(fd, size - length, length);
}

/** Whether the file holds nothing to continue: no bytes, or only a byte-order mark and white space. */
export function isBlank(fd: number, format: FeedFormat): boolean {
  const head = readAt(fd, 0, 64).toString('latin1');
  return head === '' || (!format.binary && head.length < 64 && /^(\xef\xbb\xbf|\xff\xfe)?[\s\0]*$/.test(head));
}

function isUtf8Start(head: Buffer): boolean {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(head, { stream: true });
    return true;
  } catch {
    return false;
  }
}

/** The encoding that a feed marks, by a byte-order mark or an XML declaration. */
function markedEncoding(head: Buffer): string | undefined {
  const text = head.toString('latin1', 0, 200);
  if (text.startsWith('\xff\xfe') || /^[^\0]\0[^\0]\0/.test(text)) return 'utf-16';
  if (text.startsWith('\xfe\xff') || text.startsWith('\0')) throw new Error('it is in big-endian UTF-16');
  if (text.startsWith('\xef\xbb\xbf')) return 'utf-8';
  return /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(text)?.[1];
}

/** The options in which to continue a feed, so that one file never mixes two encodings. Throws when in doubt. */
export function withFileEncoding(fd: number, format: FeedFormat, options: ExportOptions): ExportOptions {
  if (format.binary) return options;
  const head = readAt(fd, 0, SAMPLE_BYTES);
  const marked = markedEncoding(head);
  const encoding = options.encoding ?? marked;
  const name = encodingName(encoding);
  if (marked ? encodingName(marked) !== name && name !== 'us-ascii' : name === 'utf-16') {
    throw new Error(`it is ${marked ? `in ${marked}` : 'not in utf-16'}, and the feed's encoding is ${encoding}`);
  }
  if (name === 'utf-8' && !isUtf8Start(head))
    throw new Error('it is not in UTF-8, and the feed names no other encoding');
  return { ...options, encoding: marked === 'utf-16' ? marked : encoding };
}
