import { MAX_DEPTH, MarkupError, tooDeep } from './errors.js';
import { XmlEntities } from './xml-entities.js';
import { bareTagEnd, unclosedTags } from './xml-unclosed.js';

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';

/** Namespace URIs by prefix. The default namespace has the empty prefix. */
export type Namespaces = ReadonlyMap<string, string>;

export interface XmlElement {
  /** As written, with its prefix. */
  name: string;
  /** The place of its start tag. */
  start: number;
  attributes: [name: string, value: string][];
  declared: Namespaces | undefined;
  /** The nearest element around this one that declares a namespace. */
  outer: XmlElement | undefined;
  /** How many this element and those around it declare. */
  declarationCount: number;
}

export type XmlEvent =
  | { type: 'open'; element: XmlElement }
  | { type: 'close' }
  | { type: 'text' | 'comment'; value: string }
  | { type: 'instruction'; target: string; value: string };

/** Each name costs time by the length of its namespace, and by how many there are to look through. */
const MAX_NAMESPACE_LENGTH = 2000;
const MAX_NAMESPACES = 1000;

const CLOSE: XmlEvent = { type: 'close' };
const LESS_THAN = 0x3c;
const GREATER_THAN = 0x3e;
const TAG_NAME = /^[^ \t\n\r/]*/;
const ATTRIBUTE = /([^\s=/"']+)(?:\s*=\s*(?:"([^"]*)"?|'([^']*)'?|(\S*)))?/g;

export function namespaceOf(element: XmlElement, prefix: string): string | undefined {
  for (let scope: XmlElement | undefined = element; scope; scope = scope.outer) {
    const uri = scope.declared?.get(prefix);
    if (uri !== undefined) return uri;
  }
  return prefix === 'xml' ? XML_NAMESPACE : undefined;
}

function declare(element: XmlElement, namespaces: Namespaces): void {
  element.declared = namespaces;
  element.declarationCount += namespaces.size;
  if (element.declarationCount > MAX_NAMESPACES) {
    throw new MarkupError(`declares more than ${MAX_NAMESPACES} namespaces around one element, which is the limit.`);
  }
  if ([...namespaces.values()].some((uri) => uri.length > MAX_NAMESPACE_LENGTH)) {
    throw new MarkupError(`has a namespace of more than ${MAX_NAMESPACE_LENGTH} characters, which is the limit.`);
  }
}

const startsName = (byte: number): boolean => ((byte | 0x20) - 0x61) >>> 0 < 26 || byte === 0x5f || byte >= 0x80;
const isSpace = (byte: number): boolean => byte <= 0x20;

/**
 * Reads XML in UTF-8 one event at a time, and forgives what real feeds get wrong: text before the declaration, bare
 * `&` and `<`, tags that lack their `>` or a quote, and end tags that are missing, misspelt or stray.
 * Every `open` gets its `close`.
 */
export class XmlScanner {
  /** The element in which the document ended, once it has: a sign that it was cut short. */
  unclosed: string | undefined;
  readonly #bytes: Buffer;
  readonly #entities: XmlEntities;
  readonly #open: XmlElement[] = [];
  readonly #openCounts = new Map<string, number>();
  #at = 0;
  #owedCloses = 0;
  #unclosedTags: Set<number> | undefined;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#entities = new XmlEntities(bytes.length);
  }

  /** The next event, or undefined at the end. */
  next(): XmlEvent | undefined {
    while (this.#owedCloses === 0 && this.#at < this.#bytes.length) {
      const event = this.#bytes[this.#at] === LESS_THAN ? this.#markup() : this.#text();
      if (event) return event;
    }
    const element = this.#open.pop();
    if (!element) return undefined;
    if (this.#owedCloses > 0) this.#owedCloses--;
    else this.unclosed ??= element.name;
    this.#openCounts.set(element.name, this.#openCounts.get(element.name)! - 1);
    return CLOSE;
  }

  /** Whether the document has no end tag for the element. */
  lacksEndTag(element: XmlElement): boolean {
    this.#unclosedTags ??= unclosedTags(this.#bytes);
    return this.#unclosedTags.has(element.start);
  }

  /** Takes back the last event, which opened an element, and closes the open `element` before it is read again. */
  closeBeforeLast(element: XmlElement): void {
    const last = this.#open.pop()!;
    this.#openCounts.set(last.name, this.#openCounts.get(last.name)! - 1);
    this.#at = last.start;
    this.#owedCloses = this.#open.length - this.#open.lastIndexOf(element);
  }

  #slice(start: number, end: number): string {
    const text = this.#bytes.toString('utf8', start, end);
    return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
  }

  #startsWith(text: string): boolean {
    return this.#bytes.toString('latin1', this.#at, this.#at + text.length).toUpperCase() === text;
  }

  /** The text from `skip` bytes on up to the terminator, or to the end. Moves past it. */
  #until(terminator: string, skip: number): string {
    const start = this.#at + skip;
    const found = this.#bytes.indexOf(terminator, start);
    const end = found < 0 ? this.#bytes.length : found;
    this.#at = end + terminator.length;
    return this.#slice(start, end);
  }

  #text(): XmlEvent | undefined {
    const bytes = this.#bytes;
    const start = this.#at;
    let end = start + 1;
    while (end < bytes.length && bytes[end] !== LESS_THAN) end++;
    this.#at = end;
    return this.#open.length > 0 ? { type: 'text', value: this.#entities.expand(this.#slice(start, end)) } : undefined;
  }

  #markup(): XmlEvent | undefined {
    const next = this.#bytes[this.#at + 1] ?? 0;
    if (startsName(next)) return this.#startTag();
    if (next === 0x2f) return this.#endTag();
    if (next === 0x3f) return this.#instruction();
    if (this.#startsWith('<![CDATA[')) {
      const value = this.#until(']]>', 9);
      return this.#open.length > 0 ? { type: 'text', value } : undefined;
    }
    if (this.#startsWith('<!--')) return { type: 'comment', value: this.#until('-->', 4) };
    return this.#startsWith('<!DOCTYPE') ? this.#doctype() : this.#text();
  }

  #instruction(): XmlEvent | undefined {
    // A declaration that lacks its `?` must not take the document with it.
    const isDeclaration = this.#startsWith('<?XML ');
    const content = this.#until(isDeclaration ? '>' : '?>', 2);
    const target = TAG_NAME.exec(content)![0];
    return isDeclaration ? undefined : { type: 'instruction', target, value: content.slice(target.length).trimStart() };
  }

  #doctype(): undefined {
    const bytes = this.#bytes;
    const start = this.#at;
    let inSubset = false;
    while (this.#at < bytes.length && (inSubset || bytes[this.#at] !== GREATER_THAN)) {
      const character = String.fromCharCode(bytes[this.#at]!);
      if (character === '[' || character === ']') inSubset = character === '[';
      if (character === '"' || character === "'") this.#until(character, 1);
      else if (character === '<' && this.#startsWith('<!--')) this.#until('-->', 4);
      else this.#at++;
    }
    this.#entities.declare(this.#slice(start, this.#at++));
    return undefined;
  }

  /** Where the tag at `#at` has its `>`, where the next begins if it has none, or the document's length. */
  #tagEnd(): number {
    const bytes = this.#bytes;
    let previous = 0;
    for (let at = this.#at + 1; at < bytes.length; at++) {
      const byte = bytes[at]!;
      if (byte === GREATER_THAN || byte === LESS_THAN) return at;
      if (previous === 0x3d && (byte === 0x22 || byte === 0x27)) at = this.#closingQuote(at) ?? at;
      if (!isSpace(byte)) previous = byte;
    }
    return bytes.length;
  }

  /** A quote that lies past another tag's `<`, and runs into a word, opens that tag's value and does not close this one. */
  #closingQuote(start: number): number | undefined {
    const bytes = this.#bytes;
    const end = bytes.indexOf(bytes[start]!, start + 1);
    if (end < 0) return undefined;
    const next = bytes[end + 1] ?? 0;
    const endsValue = isSpace(next) || next === GREATER_THAN || (next === 0x2f && bytes[end + 2] === GREATER_THAN);
    return endsValue || !bytes.subarray(start, end).includes(LESS_THAN) ? end : undefined;
  }

  #passTag(end: number): void {
    this.#at = this.#bytes[end] === LESS_THAN ? end : end + 1;
  }

  #startTag(): XmlEvent | undefined {
    if (this.#open.length === MAX_DEPTH) throw tooDeep();
    const start = this.#at;
    const end = this.#tagEnd();
    const isEmpty = this.#bytes[end - 1] === 0x2f;
    const tag = this.#slice(start + 1, isEmpty ? end - 1 : end);
    this.#passTag(end);
    if (end === this.#bytes.length) return undefined;
    const parent = this.#open.at(-1);
    const name = TAG_NAME.exec(tag)![0];
    const element: XmlElement = {
      name,
      start,
      attributes: [],
      declared: undefined,
      outer: parent?.declared ? parent : parent?.outer,
      declarationCount: parent?.declarationCount ?? 0,
    };
    if (tag.length > name.length) this.#readAttributes(element, tag.slice(name.length));
    this.#open.push(element);
    this.#openCounts.set(name, (this.#openCounts.get(name) ?? 0) + 1);
    if (isEmpty) this.#owedCloses = 1;
    return { type: 'open', element };
  }

  #readAttributes(element: XmlElement, text: string): void {
    const seen = new Set<string>();
    let declared: Map<string, string> | undefined;
    for (const match of text.matchAll(ATTRIBUTE)) {
      const name = match[1]!;
      if (seen.has(name)) continue;
      seen.add(name);
      const value = this.#entities.expand((match[2] ?? match[3] ?? match[4] ?? '').replace(/[\t\n]/g, ' '));
      if (name === 'xmlns' || name.startsWith('xmlns:')) declared = (declared ?? new Map()).set(name.slice(6), value);
      else element.attributes.push([name, value]);
    }
    if (declared) declare(element, declared);
  }

  #endTag(): undefined {
    const end = bareTagEnd(this.#bytes, this.#at);
    const name = TAG_NAME.exec(this.#slice(this.#at + 2, end).trim())![0];
    this.#passTag(end);
    if (end === this.#bytes.length) return undefined;
    if (this.#openCounts.get(name)) {
      this.#owedCloses = this.#open.length - this.#open.findLastIndex((element) => element.name === name);
    } else if (this.#open.length > 0 && this.lacksEndTag(this.#open.at(-1)!)) {
      // A stray tag must not close the root of a document that is cut short, which would then seem whole.
      if (this.#open.length > 1 || !this.#bytes.includes(LESS_THAN, this.#at)) this.#owedCloses = 1;
    }
    return undefined;
  }
}
