import { asciiLowerCase, hasTrait, KNOWN_NAMES, Tag, Trait } from '../names.js';
import { LITERAL_TEXT, TEXT } from '../tree.js';
import { decodeValue, entities } from '../values.js';
import { closeTemplate } from './modes/in-head.js';
import type { Parser, TextState } from './parser.js';
import { type Scanner, TOKEN_SIZE, Token } from './scanner.js';
import { skipNewline } from './white-space.js';

const XML_ESCAPES = /<!\[CDATA\[([\s\S]*?)(?:\]\]>|$)|&#?\w+;/g;

/** Hands the scanner's tokens to the parser, and reads on in the state that the parser asks for. */
export class Tokenizer {
  readonly #source: Buffer;
  /** Where the next batch starts. */
  #at = 0;

  constructor(
    readonly scanner: Scanner,
    readonly parser: Parser,
  ) {
    this.#source = parser.tree.source;
  }

  run(): void {
    const { scanner, parser } = this;
    scanner.begin(this.#source, (start, end) => this.#intern(start, end));
    while (this.#at < this.#source.length) {
      const end = scanner.scan(this.#at);
      this.#at = scanner.exports.scannedTo();
      this.#batch(scanner.tokens, scanner.first, end);
      if (parser.textState) this.#textContent(parser.textState);
    }
    this.#endOfFile();
  }

  #intern(start: number, end: number): number {
    const name = this.parser.tree.intern(asciiLowerCase(decodeValue(this.#source, start, end, 'none')));
    return name * 4 + (name < KNOWN_NAMES.length ? 2 : 0) + (hasTrait(name, Trait.TextOnly) ? 1 : 0);
  }

  #batch(tokens: Int32Array, first: number, end: number): void {
    const { parser } = this;
    parser.tag.tokens = tokens;
    for (let at = first; at < end; at += TOKEN_SIZE) {
      const kind = tokens[at]! & 7;
      if (kind === Token.StartTag) {
        parser.tag.at = at;
        this.#startTag(tokens[at]! >> 3);
        at += tokens[at + 1]! * TOKEN_SIZE;
      } else if (kind === Token.EndTag) {
        parser.endTag(tokens[at]! >> 3);
      } else if (kind === Token.Text) {
        parser.text(tokens[at + 1]!, tokens[at + 2]!);
      } else {
        this.#declaration(kind, tokens[at + 1]!, tokens[at + 2]!);
      }
    }
  }

  #startTag(name: number): void {
    const { parser } = this;
    parser.startTag(name);
    if (parser.mayBeFragment) parser.mayBeFragment = hasTrait(name, Trait.InHead) || parser.templateModes.length > 0;
    if (parser.isXhtml && parser.tag.isSelfClosing && parser.open.current.name === name && name !== Tag.html) {
      parser.textState = undefined;
      parser.endTag(name);
    }
  }

  #declaration(kind: number, start: number, end: number): void {
    const { parser } = this;
    if (kind === Token.Comment) {
      parser.comment(start, end);
    } else if (kind === Token.Cdata) {
      this.#cdata(start, end);
    } else if (parser.mode === parser.modes.initial) {
      parser.tree.doctype = `<!DOCTYPE${decodeValue(this.#source, start, end, 'none')}>`;
      parser.switchTo('before html').mayBeFragment = false;
    } else {
      parser.mode.leave?.(parser);
    }
  }

  /** The CDATA section state. In HTML content, the section is a bogus comment. */
  #cdata(start: number, content: number): void {
    const { parser } = this;
    const isSection = parser.isXhtml || (parser.isInForeignElement && !(parser.open.current.traits & Trait.HoldsHtml));
    const terminator = isSection ? ']]>' : '>';
    const found = this.#source.indexOf(terminator, content);
    const end = found < 0 ? this.#source.length : found;
    this.#at = end + terminator.length;
    if (isSection) this.#text(LITERAL_TEXT, content, end);
    else parser.comment(start, end);
  }

  /** The content of an element that holds no markup, up to its end tag. */
  #textContent(state: TextState): void {
    const { parser } = this;
    const { exports } = this.scanner;
    parser.textState = undefined;
    let start = this.#at;
    if (state === 'PLAINTEXT') this.#at = this.#source.length;
    else this.#at = state === 'script data' ? exports.scriptEnd(start) : exports.rawTextEnd(start);
    const { name, node } = parser.open.current;
    if (parser.isXhtml && name !== Tag.noscript) {
      parser.tree.appendText(node, xmlText(decodeValue(this.#source, start, this.#at, 'none')));
      return;
    }
    if (name === Tag.textarea) start = skipNewline(this.#source, start, this.#at);
    this.#text(state === 'RCDATA' ? TEXT : LITERAL_TEXT, start, this.#at);
  }

  #text(code: number, start: number, end: number): void {
    const { parser } = this;
    if (start === end) return;
    if (parser.mode !== parser.modes.text) parser.mode.leave?.(parser);
    parser.textCode = code;
    parser.text(start, end);
    parser.textCode = TEXT;
  }

  /** Every mode's rule for the end comes to this: what is open is closed, and a page with no frames gets a body. */
  #endOfFile(): void {
    const { parser } = this;
    parser.mode.leave?.(parser);
    while (parser.templateModes.length > 0) closeTemplate(parser);
    if (!parser.open.find(Tag.body)) parser.endTag(Tag.body);
    parser.finish();
  }
}

/** In XHTML, a script has references and CDATA sections as any other text does. */
function xmlText(written: string): string {
  return written.replace(XML_ESCAPES, (match, section?: string) => section ?? entities().decodeHTMLStrict(match));
}
