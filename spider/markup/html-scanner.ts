import { HtmlBuilder } from './html-builder.js';
import { isQuirksDoctype } from './html-parse5.js';
import { IRREGULAR, Mode } from './html-stack.js';
import { asciiLowerCase, hasTrait, KNOWN_NAMES, knownId, Role, roleOf, Trait } from './names.js';
import { ATTRIBUTE, codeOf, LITERAL_TEXT, NONE, TEXT, Tree } from './tree.js';

const NOSCRIPT = knownId('noscript');
const PRE = knownId('pre');
const SCRIPT = knownId('script');
const TEXTAREA = knownId('textarea');
const TITLE = knownId('title');

const LINE_FEED = 0x0a;
const BANG = 0x21;
const DOUBLE_QUOTE = 0x22;
const AMPERSAND = 0x26;
const SINGLE_QUOTE = 0x27;
const SLASH = 0x2f;
const LESS_THAN = 0x3c;
const EQUALS = 0x3d;
const GREATER_THAN = 0x3e;
const QUESTION_MARK = 0x3f;

/** Telling a repeated attribute takes a look at all before it, so parse5 takes a tag with more. */
const MAX_ATTRIBUTES = 100;
const BYTES_PER_NODE = 14;

const isSpace = (byte: number): boolean => byte === 0x20 || byte === LINE_FEED || byte === 0x09 || byte === 0x0c;
const isLetter = (byte: number): boolean => ((byte | 0x20) - 0x61) >>> 0 < 26;

/** Reads a known name a byte at a time, in either case, with no string made. State 0 matches nothing; 1 starts. */
interface NameTrie {
  next: Uint16Array;
  ids: Uint16Array;
}

function buildTrie(): NameTrie {
  const capacity = KNOWN_NAMES.join('').length + 2;
  const trie = { next: new Uint16Array(capacity << 7), ids: new Uint16Array(capacity) };
  let states = 2;
  for (const [id, name] of KNOWN_NAMES.entries()) {
    let state = 1;
    for (const character of name) {
      const row = state << 7;
      state = trie.next[row | character.charCodeAt(0)]! || states++;
      trie.next[row | character.charCodeAt(0)] = trie.next[row | character.toUpperCase().charCodeAt(0)] = state;
    }
    trie.ids[state] = id;
  }
  return trie;
}

let sharedTrie: NameTrie | undefined;

/** The tokenizer of the HTML standard, over UTF-8 with no NUL and no carriage return. */
class HtmlScanner {
  readonly tree: Tree;
  readonly #bytes: Buffer;
  readonly #source: string;
  readonly #builder: HtmlBuilder;
  readonly #trie: NameTrie;
  /** The name that `#name` last read. */
  #nameId = 0;
  #selfClosing = false;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.tree = new Tree(true, bytes, Math.ceil(bytes.length / BYTES_PER_NODE) + 8);
    this.#source = this.tree.latin1;
    this.#builder = new HtmlBuilder(this.tree, () => isQuirksDoctype(this.tree.doctype));
    sharedTrie ??= buildTrie();
    this.#trie = sharedTrie;
  }

  scan(): void {
    const bytes = this.#bytes;
    const { length } = bytes;
    let textStart = 0;
    for (let at = 0; at < length; ) {
      if (bytes[at] !== LESS_THAN) at = this.#source.indexOf('<', at);
      if (at < 0 || at + 1 === length) break;
      const next = bytes[at + 1]!;
      if (!isLetter(next) && next !== SLASH && next !== BANG && next !== QUESTION_MARK) {
        at++;
        continue;
      }
      if (at > textStart) this.#text(textStart, at);
      if (next === SLASH) at = this.#endTag(at + 2);
      else at = isLetter(next) ? this.#startTag(at + 1) : this.#declaration(at);
      textStart = at;
    }
    if (textStart < length) this.#text(textStart, length);
    this.#builder.finish();
  }

  /** The byte at a place inside a tag. A page that ends there is parse5's to read. */
  #byte(at: number): number {
    if (at >= this.#bytes.length) throw IRREGULAR;
    return this.#bytes[at]!;
  }

  #skipSpace(from: number): number {
    let at = from;
    while (isSpace(this.#byte(at))) at++;
    return at;
  }

  #indexOf(text: string, from: number): number {
    const at = this.#source.indexOf(text, from);
    if (at < 0) throw IRREGULAR;
    return at;
  }

  #text(start: number, end: number): void {
    const { spaces } = this.#builder;
    let from = start;
    if (spaces !== 'text') {
      while (from < end && isSpace(this.#bytes[from]!)) from++;
      if (spaces === 'kept' && from > start) this.#appendText(start, from);
      if (from === end) return;
      // A character reference may stand for white space.
      if (this.#bytes[from] === AMPERSAND) throw IRREGULAR;
      this.#builder.words();
    }
    this.#appendText(from, end);
  }

  #appendText(start: number, end: number): void {
    const { tree } = this;
    const { open } = this.#builder;
    if (open.hasCutOffFormatting) open.reopenFormatting();
    const parent = open.node;
    const node = tree.append(TEXT, parent, start, end);
    if (tree.code(node - 1) !== TEXT || tree.parent(node - 1) !== parent) return;
    const text = tree.value(node);
    tree.size--;
    tree.appendText(parent, text);
  }

  /** Reads a name that ends at white space, `/`, `>` or `stop` into `#nameId`, and returns its end. */
  #name(start: number, stop: number): number {
    const { next, ids } = this.#trie;
    const bytes = this.#bytes;
    let state = 1;
    let at = start;
    for (const { length } = bytes; ; at++) {
      if (at >= length) throw IRREGULAR;
      const byte = bytes[at]!;
      if (byte <= GREATER_THAN && (byte === GREATER_THAN || byte === stop || byte === SLASH || isSpace(byte))) break;
      state = byte < 0x80 ? next[(state << 7) | byte]! : 0;
    }
    this.#nameId = ids[state]! || this.#unknownName(start, at);
    return at;
  }

  #unknownName(start: number, end: number): number {
    if (start === end) throw IRREGULAR;
    const name = this.#source.slice(start, end);
    return this.tree.intern(
      /[A-Z\x80-\xff]/.test(name) ? asciiLowerCase(this.#bytes.toString('utf8', start, end)) : name,
    );
  }

  #endTag(start: number): number {
    if (!isLetter(this.#byte(start))) throw IRREGULAR;
    const at = this.#skipSpace(this.#name(start, GREATER_THAN));
    if (this.#bytes[at] !== GREATER_THAN) throw IRREGULAR;
    this.#builder.endTag(this.#nameId);
    return at + 1;
  }

  #startTag(start: number): number {
    const nameEnd = this.#name(start, GREATER_THAN);
    const name = this.#nameId;
    const { open } = this.#builder;
    const at = this.#attributes(this.#builder.startTag(name), nameEnd);
    if (open.mode === Mode.Foreign) {
      if (this.#selfClosing) open.pop();
    } else if (hasTrait(name, Trait.Void)) {
      open.pop();
    } else if (roleOf(name) === Role.RawText || (name === NOSCRIPT && open.mode === Mode.Head)) {
      return this.#rawText(name, name === TEXTAREA ? this.#skipNewline(at) : at);
    }
    return name === PRE ? this.#skipNewline(at) : at;
  }

  #skipNewline(at: number): number {
    if (this.#source.startsWith('&#', at) || this.#source.startsWith('&NewLine', at)) throw IRREGULAR;
    return this.#byte(at) === LINE_FEED ? at + 1 : at;
  }

  /** Reads the rest of a start tag, and returns its end. */
  #attributes(element: number, from: number): number {
    this.#selfClosing = false;
    for (let at = from; ; ) {
      const byte = this.#byte(at);
      if (byte === GREATER_THAN) return at + 1;
      if (byte === SLASH) this.#selfClosing = this.#byte(at + 1) === GREATER_THAN;
      at = byte === SLASH || isSpace(byte) ? at + 1 : this.#attribute(element, at);
    }
  }

  #attribute(element: number, from: number): number {
    let start = this.#skipSpace(this.#name(from, EQUALS));
    let end = start;
    let after = start;
    if (this.#bytes[start] === EQUALS) {
      start = this.#skipSpace(start + 1);
      const quote = this.#bytes[start]!;
      if (quote === DOUBLE_QUOTE || quote === SINGLE_QUOTE) {
        end = this.#indexOf(quote === DOUBLE_QUOTE ? '"' : "'", ++start);
        after = end + 1;
      } else {
        for (end = start; this.#byte(end) !== GREATER_THAN && !isSpace(this.#bytes[end]!); ) end++;
        after = end;
      }
    }
    const { tree } = this;
    const code = codeOf(ATTRIBUTE, this.#nameId);
    if (tree.size - element > MAX_ATTRIBUTES) throw IRREGULAR;
    if (tree.find(code, element + 1, tree.size) === NONE) tree.append(code, element, start, end);
    return after;
  }

  /** Reads the content and the end tag of an element that holds no markup. */
  #rawText(name: number, start: number): number {
    const source = this.#source;
    const tag = KNOWN_NAMES[name]!;
    let end = this.#indexOf('</', start);
    while (source.slice(end + 2, end + 2 + tag.length).toLowerCase() !== tag) end = this.#indexOf('</', end + 2);
    const after = this.#skipSpace(end + 2 + tag.length);
    if (this.#bytes[after] !== GREATER_THAN) throw IRREGULAR;
    if (name === SCRIPT) {
      // After `<!--`, an inner `<script` takes the next end tag for itself.
      const script = source.slice(start, end);
      if (script.includes('<!--') && /<script/i.test(script)) throw IRREGULAR;
    }
    const { open } = this.#builder;
    if (end > start) this.tree.append(name === TITLE || name === TEXTAREA ? TEXT : LITERAL_TEXT, open.node, start, end);
    open.pop();
    return after + 1;
  }

  /** Reads a comment, a doctype, or what a browser takes for a comment, such as an XML declaration. */
  #declaration(start: number): number {
    const source = this.#source;
    if (source.startsWith('<!--', start)) {
      const end = this.#indexOf('-->', start + 2);
      if (end < start + 4 || source.slice(start, end).includes('--!>')) throw IRREGULAR;
      this.#builder.comment(start + 4, end);
      return end + 3;
    }
    const end = this.#indexOf('>', start);
    const { mode } = this.#builder.open;
    if (source.slice(start, start + 9).toLowerCase() === '<!doctype') {
      if (mode !== Mode.Start || this.tree.doctype) throw IRREGULAR;
      this.tree.doctype = this.#bytes.toString('utf8', start, end + 1);
    } else {
      if (mode === Mode.Foreign) throw IRREGULAR;
      this.#builder.comment(start + (this.#bytes[start + 1] === BANG ? 2 : 1), end);
    }
    return end + 1;
  }
}

function withoutCarriageReturns(bytes: Buffer): Buffer {
  return bytes.includes(0x0d) ? Buffer.from(bytes.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1') : bytes;
}

/** The tree that parse5 gives for this UTF-8, many times faster, or undefined for a page that needs parse5 itself. */
export function scanHtml(bytes: Buffer): Tree | undefined {
  if (bytes.includes(0)) return undefined;
  const scanner = new HtmlScanner(withoutCarriageReturns(bytes));
  try {
    scanner.scan();
    return scanner.tree;
  } catch (error) {
    if (error === IRREGULAR) return undefined;
    throw error;
  }
}
