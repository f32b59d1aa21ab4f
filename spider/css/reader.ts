import { Fault } from '../xpath/syntax.js';

const ESCAPE = /\\(?:([\da-f]{1,6})[ \t\r\n\f]?|([\s\S]))/gi;
const IDENTIFIER = /(?:[\w\u0080-\uffff-]|\\[\da-f]{1,6}[ \t\r\n\f]?|\\[\s\S])+/iy;
const STRING = /"((?:[^"\\]|\\[\s\S])*)"|'((?:[^'\\]|\\[\s\S])*)'/y;
const SPACE = /(?:[ \t\r\n\f]|\/\*[\s\S]*?\*\/)*/y;

function unescaped(text: string): string {
  return text.replace(ESCAPE, (_, hex?: string, character?: string) => {
    if (hex === undefined) return character === '\n' ? '' : character!;
    const code = Number.parseInt(hex, 16);
    return code === 0 || code > 0x10ffff ? '\ufffd' : String.fromCodePoint(code);
  });
}

/** The tokens of a CSS selector, read on demand. */
export class CssReader {
  at = 0;

  constructor(readonly source: string) {}

  get atEnd(): boolean {
    return this.at === this.source.length;
  }

  /** Consumes what a sticky pattern matches here. */
  match(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.source) ?? undefined;
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  sees(text: string): boolean {
    return this.source.startsWith(text, this.at);
  }

  accept(text: string): boolean {
    const seen = this.sees(text);
    if (seen) this.at += text.length;
    return seen;
  }

  /** Consumes a closing bracket, and the space before it. */
  close(bracket: string): void {
    this.skipSpace();
    if (!this.accept(bracket)) this.expected(`"${bracket}"`);
  }

  expected(what: string): never {
    const hint = /[/@]/.test(this.source.charAt(this.at)) ? '; for XPath, use xpath()' : '';
    throw new Fault(
      `expected ${what}, and found ${this.atEnd ? 'the end' : `"${this.source[this.at]}"`}${hint}`,
      this.at,
    );
  }

  /** Tells whether there was any. */
  skipSpace(): boolean {
    return this.match(SPACE)![0] !== '';
  }

  optionalName(): string | undefined {
    const match = this.match(IDENTIFIER);
    return match && unescaped(match[0]);
  }

  name(what: string): string {
    return this.optionalName() ?? this.expected(what);
  }

  /** A quoted string or a bare word, after any space. */
  value(what: string): string {
    this.skipSpace();
    const match = this.match(STRING);
    if (match) return unescaped(match[1] ?? match[2]!);
    if (this.sees('"') || this.sees("'")) throw new Fault('this string is never closed', this.at);
    return this.name(what);
  }
}
