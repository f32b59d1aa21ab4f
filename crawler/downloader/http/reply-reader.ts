import { Fault } from '../errors.js';
import { ChunkTidier } from './chunks.js';
import { fieldMembers, type Head, HeadScanner, parseHead, statedLength } from './head.js';

/**
 * Stands between a socket and undici for one HTTP/1 reply. undici refuses many heads that browsers read, so the head
 * is read here, and undici gets a stand-in that holds only what frames the body. No request is sent twice for it.
 */
export class ReplyReader {
  head: Head | undefined;
  /** The body's length, unless it is chunked or ends with the connection. */
  length: number | undefined;
  endsWithConnection = false;
  readonly #scanner: HeadScanner;
  readonly #bodiless: boolean;
  readonly #emit: (bytes: Buffer) => void;
  #chunks: ChunkTidier | undefined;

  constructor(method: string, maxHeaderSize: number, emit: (bytes: Buffer) => void) {
    this.#scanner = new HeadScanner(maxHeaderSize);
    this.#bodiless = method === 'HEAD';
    this.#emit = emit;
  }

  /** Takes bytes from the socket, and may overwrite them. Throws a `Fault` on a reply that cannot be read. */
  write(bytes: Buffer): void {
    if (this.#chunks) this.#chunks.write(bytes);
    else if (this.head) this.#emit(bytes);
    else this.#readHead(bytes);
  }

  /** The server has closed the connection. */
  end(): void {
    this.#chunks?.end();
    const text = this.head ? '' : this.#scanner.take();
    if (!text) return;
    const head = parseHead(text);
    // A redirect that lacks only its blank line loses nothing; any other reply would pass for an empty page.
    if (!text.endsWith('\n') || fieldMembers(head.headers, 'location').length === 0) {
      throw new Fault('connection', "the connection closed in the middle of the response's headers");
    }
    this.#begin(head, Buffer.alloc(0), 0);
  }

  #readHead(bytes: Buffer): void {
    for (let end = this.#scanner.scan(bytes, 0); end >= 0; end = this.#scanner.scan(bytes, end)) {
      const head = parseHead(this.#scanner.take());
      if (head.status === 101) throw new Fault('bad-response', 'the server switched to another protocol');
      if (head.status >= 100 && head.status < 200) continue;
      this.#begin(head, bytes, end);
      return;
    }
  }

  #begin(head: Head, bytes: Buffer, bodyStart: number): void {
    const standIn = `HTTP/1.1 200 \r\n${this.#frame(head)}${staysOpen(head) ? '' : 'connection: close\r\n'}\r\n`;
    this.head = head;
    if (!this.#chunks && standIn.length <= bodyStart) {
      // Written over the end of the real head, which saves copying the body.
      bytes.write(standIn, bodyStart - standIn.length, 'latin1');
      this.#emit(bytes.subarray(bodyStart - standIn.length));
      return;
    }
    this.#emit(Buffer.from(standIn, 'latin1'));
    if (bodyStart < bytes.length) this.write(bytes.subarray(bodyStart));
  }

  /** Decides how the body ends, and returns the header line that says so. */
  #frame({ protocol, status, headers }: Head): string {
    if (this.#bodiless || status === 204 || status === 304) this.length = 0;
    else if (protocol === 'HTTP/1.1' && fieldMembers(headers, 'transfer-encoding').includes('chunked')) {
      this.#chunks = new ChunkTidier(this.#emit);
      return 'transfer-encoding: chunked\r\n';
    } else this.length = statedLength(headers);
    this.endsWithConnection = this.length === undefined;
    return this.endsWithConnection ? '' : `content-length: ${this.length}\r\n`;
  }
}

function staysOpen({ protocol, headers }: Head): boolean {
  const options = fieldMembers(headers, 'connection');
  return protocol === 'HTTP/1.1' ? !options.includes('close') : options.includes('keep-alive');
}
