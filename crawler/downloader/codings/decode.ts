import { setImmediate as nextTurn } from 'node:timers/promises';
import { brotliDecompressSync, constants, gunzipSync } from 'node:zlib';
import { type BodySpool, tooLarge } from '../bodies.js';
import { Fault } from '../errors.js';
import { type Decoder, gunzip, inflateRaw, inflateZlib, isGzip, isZlib, type Sink, unbrotli } from './inflate.js';
import { isZstd, unzstd } from './zstd.js';

export interface Decoded {
  body: Buffer;
  /** The stream was cut short, or its checksum is wrong. */
  damaged: boolean;
}

export interface Work {
  spool(): BodySpool;
  /** Throws a `Fault` when the decoding must end. */
  check(): void;
}

const CODINGS = ['gzip', 'x-gzip', 'deflate', 'x-deflate', 'br', 'zstd'];
/** Real codings that are never offered. Other labels, such as `utf-8` or `none`, are mistakes that browsers ignore. */
const UNSUPPORTED = ['compress', 'x-compress', 'dcb', 'dcz', 'aes128gcm', 'bzip2', 'xz', 'lzma', 'sdch'];
const MAX_LAYERS = 8;
/** What may be decoded on the spot. More goes to the thread pool, piece by piece. */
const QUICK_BYTES = 2 * 1024 * 1024;
const TURN_MS = 10;

/** The decoder for bytes whose first few leave no doubt. */
export function signedCoding(bytes: Buffer): Decoder | undefined {
  return isGzip(bytes) ? gunzip : isZstd(bytes) ? unzstd : undefined;
}

/** Room for the whole body spares joining its pieces. gzip ends with its size, and zlib wants a byte to spare. */
function expectedSize(input: Buffer, label: string): number {
  const stated = label === 'gzip' && input.length >= 4 ? input.readUInt32LE(input.length - 4) + 1 : Infinity;
  // A body of one piece keeps all the room, so a size that is past belief gets the usual.
  const isCredible = stated <= Math.min(QUICK_BYTES, input.length * 50) && stated >= input.length / 2;
  return isCredible ? Math.max(stated, constants.Z_MIN_CHUNK) : constants.Z_DEFAULT_CHUNK;
}

/** Decodes the usual body: small, whole and rightly labelled. Undefined for any other. */
export function decodeQuickly(input: Buffer, label: string, limit: number): Buffer | undefined {
  const decode = label === 'gzip' ? gunzipSync : label === 'br' && !isText(input) ? brotliDecompressSync : undefined;
  if (!decode || input.length > QUICK_BYTES / 2) return undefined;
  try {
    const body = decode(input, {
      maxOutputLength: Math.min(limit, QUICK_BYTES),
      chunkSize: expectedSize(input, label),
    });
    // Brotli has no signature, so other bytes may pass for a stream that ends early.
    return label === 'gzip' || body.length >= input.length ? body : undefined;
  } catch {
    return undefined;
  }
}

/** Undoes the labelled codings, last first. Throws a `Fault` for a body that is too large or cannot be decoded. */
export async function decodeBody(input: Buffer, labels: string[], work: Work): Promise<Decoded> {
  const layers = labels.filter((label) => CODINGS.includes(label) || UNSUPPORTED.includes(label)).reverse();
  if (layers.length > MAX_LAYERS)
    throw new Fault('decoding', `its body is compressed more than ${MAX_LAYERS} times over`);
  let result: Decoded = { body: input, damaged: false };
  for (const label of layers) {
    if (result.body.length === 0) break;
    const { body, damaged } = await decodeLayer(result.body, label, work);
    result = { body, damaged: damaged || result.damaged };
  }
  return result;
}

async function decodeLayer(input: Buffer, label: string, work: Work): Promise<Decoded> {
  const signed = signedCoding(input);
  const labelled = signed ?? labelledDecoder(input, label);
  const result = labelled && (await attempt(labelled, input, work));
  if (signed && !(result instanceof Error)) return result!;
  if (isWhole(result)) return result;
  if (!signed && isText(input)) return { body: input, damaged: false };
  for (const other of signed ? [] : [isZlib(input) ? inflateZlib : inflateRaw, unbrotli]) {
    const guess = other === labelled ? undefined : await attempt(other, input, work);
    if (isWhole(guess)) return guess;
  }
  if (!signed && isMedia(input)) return { body: input, damaged: false };
  if (result && !(result instanceof Error) && result.body.length > 0) return result;
  const cause = UNSUPPORTED.includes(label)
    ? 'that coding is not supported'
    : ((result as Error)?.message ?? 'it is not such a stream');
  throw new Fault('decoding', `its body is labelled ${label}, and cannot be decoded: ${cause}`);
}

function labelledDecoder(input: Buffer, label: string): Decoder | undefined {
  if (label.endsWith('deflate')) return isZlib(input) ? inflateZlib : inflateRaw;
  return label === 'br' ? unbrotli : label === 'zstd' ? unzstd : undefined;
}

function isWhole(result: Decoded | Error | undefined): result is Decoded & { damaged: false } {
  return result !== undefined && !(result instanceof Error) && !result.damaged;
}

/** Gives the decoder's own complaint as a value. A `Fault` ends all decoding, so it is thrown. */
async function attempt(decoder: Decoder, input: Buffer, work: Work): Promise<Decoded | Error> {
  const spool = work.spool();
  try {
    const whole = await decoder(input, sinkInto(spool, work));
    return { body: spool.take(), damaged: !whole };
  } catch (error) {
    spool.discard();
    if (error instanceof Fault) throw error;
    return error as Error;
  }
}

function sinkInto(spool: BodySpool, work: Work): Sink {
  let turnBegan = performance.now();
  return (chunk) => {
    work.check();
    if (!spool.fits(chunk.length)) throw new Fault('too-large', tooLarge('its decompressed body', spool.limit));
    if (!spool.add(chunk)) return new Promise((resume) => spool.wait(resume));
    if (performance.now() - turnBegan < TURN_MS) return undefined;
    turnBegan = performance.now();
    return nextTurn();
  };
}

/** Compressed bytes are full of the control characters that text lacks. UTF-16 has them too, after its mark. */
function isText(bytes: Buffer): boolean {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] === 0xfe && bytes[1] === 0xff)) return true;
  return !bytes.subarray(0, 512).some((byte) => byte < 9 || (byte > 13 && byte < 32 && byte !== 27));
}

function isMedia(bytes: Buffer): boolean {
  return /^(?:\x89PNG|\xff\xd8\xff|GIF8|RIFF|%PDF|PK)/.test(bytes.toString('latin1', 0, 4));
}
