import type { Decoder, Sink } from './inflate.js';

const MAGIC = 0xfd2fb528;
/** What RFC 9659 allows in HTTP, and all that browsers take. The decoder allocates the window up front. */
const MAX_WINDOW_BYTES = 8 * 1024 * 1024;
const RLE_BLOCK = 1;

export function isZstd(bytes: Buffer): boolean {
  return bytes.length >= 4 && bytes.readUInt32LE(0) === MAGIC;
}

function isSkippable(bytes: Buffer): boolean {
  return bytes.length >= 8 && bytes.readUInt32LE(0) >>> 4 === 0x184d2a5;
}

/** Node 20 has no zstd of its own. The decoder gets one block at a time, so that no call does unbounded work. */
export const unzstd: Decoder = async (input, sink) => {
  let rest: Buffer | undefined = input;
  while (rest && (isZstd(rest) || isSkippable(rest))) {
    rest = isZstd(rest) ? await readFrame(rest, sink) : rest.subarray(8 + rest.readUInt32LE(4));
  }
  if (rest === input) throw new Error('it has no zstd frame');
  return rest !== undefined;
};

/** Returns what follows the frame, or undefined when the input ends inside it. */
async function readFrame(input: Buffer, sink: Sink): Promise<Buffer | undefined> {
  const { Decompress } = await import('fzstd');
  const output: Uint8Array[] = [];
  const decoder = new Decompress((chunk) => output.push(chunk));
  const checksum = Buffer.alloc(input[4]! & 4);
  for (let start = 0, at = headerLength(input); at + 3 <= input.length; start = at) {
    const block = input.readUIntLE(at, 3);
    const isLast = (block & 1) === 1;
    at += 3 + (((block >> 1) & 3) === RLE_BLOCK ? 1 : block >> 3);
    if (at > input.length) break;
    const bytes = input.subarray(start, at);
    // The decoder wants the checksum's bytes, and does not look at them.
    decoder.push(isLast ? Buffer.concat([bytes, checksum]) : bytes, isLast);
    await sink(Buffer.concat(output.splice(0)));
    if (isLast) return at + checksum.length <= input.length ? input.subarray(at + checksum.length) : undefined;
  }
  return undefined;
}

function headerLength(input: Buffer): number {
  const descriptor = input[4] ?? 0;
  const isOneSegment = (descriptor & 0x20) !== 0;
  const sizeAt = (isOneSegment ? 5 : 6) + [0, 1, 2, 4][descriptor & 3]!;
  const sizeBytes = [Number(isOneSegment), 2, 4, 8][descriptor >> 6]!;
  if (sizeAt + sizeBytes > input.length) return input.length;
  const window = isOneSegment
    ? input.subarray(sizeAt, sizeAt + sizeBytes).reduceRight((size, byte) => size * 256 + byte, 0)
    : 2 ** (10 + (input[5]! >> 3)) * (1 + (input[5]! & 7) / 8);
  if (window > MAX_WINDOW_BYTES) throw new Error(`its window of ${window} bytes is above the 8 MiB that HTTP allows`);
  return sizeAt + sizeBytes;
}
