import { WITH_SIMD, WITHOUT_SIMD } from './scanner-binary.js';

/**
 * A token is three integers. The first holds its kind in the low three bits, and above them any name.
 *
 * | kind                    | second                                    | third                 |
 * |-------------------------|-------------------------------------------|-----------------------|
 * | start tag               | how many attributes follow it, as tokens  | 1 if it ends in `/>`  |
 * | attribute               | start of the value                        | its end               |
 * | text, comment, doctype  | start of the content                      | its end               |
 * | CDATA                   | start of `[CDATA[`                        | its end               |
 */
export const Token = { Text: 0, StartTag: 1, Attribute: 2, EndTag: 3, Comment: 4, Doctype: 5, Cdata: 6 } as const;
export const TOKEN_SIZE = 3;

/**
 * The number of the name between two places, times four. Two is added for a known name, and one if the scan must
 * pause after such a start tag.
 */
export type Intern = (start: number, end: number) => number;

/** See assets/scanner.ts. */
interface Exports {
  memory: { buffer: ArrayBuffer };
  begin(size: number): number;
  tokensStart(): number;
  scannedTo(): number;
  scan(from: number): number;
  rawTextEnd(from: number): number;
  scriptEnd(from: number): number;
}

/** Node's types leave it out. */
declare const WebAssembly: {
  validate(binary: Uint8Array): boolean;
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
};

let compiled: object | undefined;

/** Compiles the scanner once. Some virtual machines hide the processor's SIMD instructions. */
export function compileScanner(): object {
  if (compiled) return compiled;
  const fast = Buffer.from(WITH_SIMD, 'base64');
  compiled = new WebAssembly.Module(WebAssembly.validate(fast) ? fast : Buffer.from(WITHOUT_SIMD, 'base64'));
  return compiled;
}

const noPage: Intern = () => 0;

/** Finds the tokens of one page after another, a batch at a time. */
export class Scanner {
  readonly exports: Exports;
  /** All of the scanner's memory. A batch runs from `first` to what `scan` returns. */
  tokens: Int32Array = new Int32Array(0);
  first = 0;
  #intern = noPage;

  constructor(module: object = compileScanner()) {
    const intern: Intern = (start, end) => this.#intern(start, end);
    this.exports = new WebAssembly.Instance(module, { scanner: { intern } }).exports;
  }

  begin(page: Buffer, intern: Intern): void {
    const at = this.exports.begin(page.length);
    new Uint8Array(this.exports.memory.buffer).set(page, at);
    this.first = this.exports.tokensStart() >> 2;
    this.#intern = intern;
  }

  scan(from: number): number {
    const end = this.exports.scan(from) >> 2;
    // Memory that grows leaves its old views empty.
    if (this.tokens.length === 0) this.tokens = new Int32Array(this.exports.memory.buffer);
    return end;
  }

  /** Lets go of the page. */
  end(): void {
    this.#intern = noPage;
  }
}
