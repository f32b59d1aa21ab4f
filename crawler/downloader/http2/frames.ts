import { Fault } from '../errors.js';

// The vocabulary of RFC 9113.
export const DATA = 0;
export const HEADERS = 1;
export const RST_STREAM = 3;
export const SETTINGS = 4;
export const PUSH_PROMISE = 5;
export const PING = 6;
export const GOAWAY = 7;
export const WINDOW_UPDATE = 8;
export const CONTINUATION = 9;

export const END_STREAM = 1;
export const ACK = 1;
export const END_HEADERS = 4;
const PADDED = 8;
const PRIORITY = 32;

export const NO_ERROR = 0;
export const REFUSED_STREAM = 7;
export const CANCEL = 8;
export const HTTP_1_1_REQUIRED = 13;
const ERROR_NAMES = `NO_ERROR PROTOCOL_ERROR INTERNAL_ERROR FLOW_CONTROL_ERROR SETTINGS_TIMEOUT STREAM_CLOSED
  FRAME_SIZE_ERROR REFUSED_STREAM CANCEL COMPRESSION_ERROR CONNECT_ERROR ENHANCE_YOUR_CALM INADEQUATE_SECURITY
  HTTP_1_1_REQUIRED`.split(/\s+/);

export const ENABLE_PUSH = 2;
export const MAX_CONCURRENT_STREAMS = 3;
export const INITIAL_WINDOW_SIZE = 4;
export const MAX_HEADER_LIST_SIZE = 6;

/** What either side may send until it is told otherwise. */
export const DEFAULT_WINDOW_BYTES = 65_535;
export const MAX_FRAME_BYTES = 16_384;
const PREFIX_BYTES = 9;

export interface Frame {
  type: number;
  flags: number;
  stream: number;
  payload: Buffer;
}

export function errorName(code: number): string {
  return ERROR_NAMES[code] ?? `code ${code}`;
}

export function garbled(reason: string): Fault {
  return new Fault('connection', `the server's HTTP/2 is broken: ${reason}`);
}

export function frame(type: number, flags: number, stream: number, payload: Uint8Array): Buffer {
  const bytes = Buffer.allocUnsafe(PREFIX_BYTES + payload.length);
  bytes.writeUIntBE(payload.length, 0, 3);
  bytes[3] = type;
  bytes[4] = flags;
  bytes.writeUInt32BE(stream, 5);
  bytes.set(payload, PREFIX_BYTES);
  return bytes;
}

/** A frame whose payload is one number: a reset's code, or a window's growth. */
export function numberFrame(type: number, stream: number, value: number): Buffer {
  const payload = Buffer.allocUnsafe(4);
  payload.writeUInt32BE(value);
  return frame(type, 0, stream, payload);
}

export function settingsFrame(settings: [id: number, value: number][]): Buffer {
  const payload = Buffer.allocUnsafe(6 * settings.length);
  for (const [index, [id, value]] of settings.entries()) {
    payload.writeUInt16BE(id, 6 * index);
    payload.writeUInt32BE(Math.min(value, 2 ** 32 - 1), 6 * index + 2);
  }
  return frame(SETTINGS, 0, 0, payload);
}

/** The 32-bit number at this offset of a frame's payload. */
export function numberAt({ payload }: Frame, offset: number): number {
  if (offset + 4 > payload.length) throw garbled('a frame is too short');
  return payload.readUInt32BE(offset);
}

/** The payload of a DATA or HEADERS frame, without its padding and priority. */
export function contentOf({ type, flags, payload }: Frame): Buffer {
  const start = (flags & PADDED ? 1 : 0) + (type === HEADERS && flags & PRIORITY ? 5 : 0);
  if (start === 0) return payload;
  const end = payload.length - (flags & PADDED ? (payload[0] ?? 0) : 0);
  if (end < start) throw garbled("a frame's padding is longer than the frame");
  return payload.subarray(start, end);
}

/** Cuts a connection's bytes into frames, wherever the network splits them. */
export class FrameReader {
  readonly #onFrame: (frame: Frame) => void;
  /** The start of a frame, and how many bytes it takes to go on with it. */
  #held: Buffer[] = [];
  #missing = 0;

  constructor(onFrame: (frame: Frame) => void) {
    this.#onFrame = onFrame;
  }

  write(chunk: Buffer): void {
    let rest = chunk;
    while (this.#held.length > 0 && rest.length > 0) {
      const part = rest.subarray(0, this.#missing);
      rest = rest.subarray(part.length);
      this.#held.push(part);
      this.#missing -= part.length;
      if (this.#missing === 0) this.#read(Buffer.concat(this.#held.splice(0)));
    }
    this.#read(rest);
  }

  #read(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; ) {
      const length = at + PREFIX_BYTES <= bytes.length ? bytes.readUIntBE(at, 3) : 0;
      if (length > MAX_FRAME_BYTES) throw garbled(`a frame has ${length} bytes`);
      const end = at + PREFIX_BYTES + length;
      if (end > bytes.length) {
        this.#held.push(bytes.subarray(at));
        this.#missing = end - bytes.length;
        return;
      }
      const stream = bytes.readUInt32BE(at + 5) & 0x7fffffff;
      this.#onFrame({
        type: bytes[at + 3]!,
        flags: bytes[at + 4]!,
        stream,
        payload: bytes.subarray(end - length, end),
      });
      at = end;
    }
  }
}
