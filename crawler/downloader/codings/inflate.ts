import type { Transform } from 'node:stream';
import { crc32, createBrotliDecompress, createInflateRaw, type Zlib } from 'node:zlib';

/** Takes decoded bytes. It throws to end the decoding, and returns a promise to make it wait. */
export type Sink = (chunk: Uint8Array) => Promise<void> | undefined;

/** Passes on all that decodes, and tells whether the stream was whole. Rejects when it is not of this coding. */
export type Decoder = (input: Buffer, sink: Sink) => Promise<boolean>;

const CHUNK = { chunkSize: 64 * 1024 };
const GZIP_TRAILER_BYTES = 8;

export function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b && bytes[2] === 8;
}

export function isZlib(bytes: Buffer): boolean {
  return bytes.length >= 2 && (bytes[0]! & 0x8f) === 8 && (bytes[1]! & 0x20) === 0 && bytes.readUInt16BE(0) % 31 === 0;
}

/** zlib drops its last output when a trailer is wrong, so the envelope is read here. Browsers ignore the trailer. */
export const gunzip: Decoder = async (input, sink) => {
  let whole = true;
  for (let rest = input; isGzip(rest); ) {
    const start = gzipHeaderLength(rest);
    let checksum = 0;
    const used = await run(createInflateRaw(CHUNK), rest.subarray(start), (chunk) => {
      checksum = crc32(chunk, checksum);
      return sink(chunk);
    });
    if (used === undefined || start + used + GZIP_TRAILER_BYTES > rest.length) return false;
    whole &&= rest.readUInt32LE(start + used) === checksum;
    rest = rest.subarray(start + used + GZIP_TRAILER_BYTES);
    await sink(rest.subarray(0, 0));
  }
  return whole;
};

export const inflateZlib: Decoder = async (input, sink) => {
  const used = await run(createInflateRaw(CHUNK), input.subarray(2), sink);
  return used !== undefined && used + 6 <= input.length;
};

export const inflateRaw: Decoder = (input, sink) => runUnsigned(createInflateRaw(CHUNK), input, sink);
export const unbrotli: Decoder = (input, sink) => runUnsigned(createBrotliDecompress(CHUNK), input, sink);

/** These codings have no signature, and a few bytes of anything may pass for a whole stream. */
async function runUnsigned(stream: Transform & Zlib, input: Buffer, sink: Sink): Promise<boolean> {
  const used = await run(stream, input, sink);
  if (used !== undefined && used < input.length / 2) throw new Error('the stream ends long before the body does');
  return used !== undefined;
}

function gzipHeaderLength(bytes: Buffer): number {
  const flags = bytes[3] ?? 0;
  let length = 10;
  if (flags & 4) length += 2 + (bytes[10] ?? 0) + 256 * (bytes[11] ?? 0);
  for (const text of [8, 16]) if (flags & text) length = bytes.indexOf(0, length) + 1 || bytes.length;
  return flags & 2 ? length + 2 : length;
}

/** Resolves to the number of bytes that the stream took up, or to undefined when the input ends inside it. */
function run(stream: Transform & Zlib, input: Buffer, sink: Sink): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    let written = false;
    // Ending a cut stream is an error that discards unread output, so the end waits until there is none.
    const endWhenRead = (): void => {
      if (written && stream.readableLength === 0 && !stream.writableEnded) stream.end();
    };
    const fail = (error: unknown): void => {
      reject(error);
      stream.destroy();
    };
    stream.on('data', (chunk: Buffer) => {
      try {
        if (sink(chunk)?.then(() => stream.resume(), fail)) stream.pause();
        endWhenRead();
      } catch (error) {
        fail(error);
      }
    });
    stream.on('error', (error: NodeJS.ErrnoException) =>
      error.code === 'Z_BUF_ERROR' ? resolve(undefined) : reject(error),
    );
    stream.on('end', () => {
      resolve(stream.bytesWritten);
      stream.destroy();
    });
    if (input.length === 0) return resolve(undefined);
    stream.write(input, () => {
      written = true;
      endWhenRead();
    });
  });
}
