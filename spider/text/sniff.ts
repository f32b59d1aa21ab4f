import { isUtf8 } from 'node:buffer';
import { lazyPackage } from '../lazy.js';
import { encodingOfLabel, UTF8 } from './codecs.js';
import { looksLikeXml } from './looks-like-xml.js';

const chardet = lazyPackage<typeof import('chardet')>('chardet');

/** A browser looks ahead 1,024 bytes, and starts again when it meets a later declaration. One longer look does both. */
const PRESCAN_BYTES = 1 << 16;
const DETECTION_BYTES = 1 << 14;
/** Of 100. Under it the detector is guessing, and a browser's default is the better guess. */
const MIN_CONFIDENCE = 30;

/** In the words of a two-byte encoding, at least half of the bytes are outside ASCII. */
const MAX_LATIN_SHARE = 0.49;

const CHARSET_PARAMETER = /;\s*charset\s*=\s*["']?\s*([^\s"';,]+)/gi;
const XML_DECLARATION = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;
const MARKUP = /<!--|<(\/?[a-z][^\s/>]*)/gi;
const ATTRIBUTE = /[\s/]*([^\s/>][^\s/>=]*)(?:\s*=\s*(?:"([^"]*)"?|'([^']*)'?|([^\s>]*)))?/y;
const TEXT_ONLY_TAGS = /^(?:script|style|textarea|title|xmp)$/;

function fromByteOrderMark(body: Buffer): string | undefined {
  if (body[0] === 0xef && body[1] === 0xbb && body[2] === 0xbf) return UTF8;
  if (body[0] === 0xff && body[1] === 0xfe) return 'utf-16le';
  if (body[0] === 0xfe && body[1] === 0xff) return 'utf-16be';
  return undefined;
}

function fromContentType(contentType: string): string | undefined {
  for (const [, label] of contentType.matchAll(CHARSET_PARAMETER)) {
    const encoding = encodingOfLabel(label!);
    if (encoding) return encoding;
  }
  return undefined;
}

/** UTF-16 with no byte-order mark shows as a zero in every other byte of text that is mostly ASCII. */
function fromZeroBytes(body: Buffer): string | undefined {
  const pairs = Math.min(body.length >> 1, 64);
  let low = 0;
  let high = 0;
  for (let i = 0; i < pairs; i++) {
    if (body[2 * i] === 0) high++;
    if (body[2 * i + 1] === 0) low++;
  }
  if (pairs < 2) return undefined;
  if (low > pairs / 2 && high <= pairs / 16) return 'utf-16le';
  return high > pairs / 2 && low <= pairs / 16 ? 'utf-16be' : undefined;
}

/** A declaration that could be read as ASCII cannot be in UTF-16, whatever it says. */
function declared(label: string | undefined): string | undefined {
  const encoding = label === undefined ? undefined : encodingOfLabel(label);
  if (encoding?.startsWith('utf-16')) return UTF8;
  return encoding === 'x-user-defined' ? 'windows-1252' : encoding;
}

function fromMetaAttributes(attributes: Map<string, string>): string | undefined {
  if (attributes.has('charset')) return declared(attributes.get('charset'));
  if (attributes.get('http-equiv')?.toLowerCase() !== 'content-type') return undefined;
  return declared(/charset\s*=\s*["']?\s*([^\s"';]+)/i.exec(attributes.get('content') ?? '')?.[1]);
}

function fromMeta(head: string): string | undefined {
  const lowerCase = head.toLowerCase();
  const last = lowerCase.lastIndexOf('charset');
  MARKUP.lastIndex = 0;
  for (let match = MARKUP.exec(head); match && match.index < last; match = MARKUP.exec(head)) {
    const tag = match[1]?.toLowerCase();
    let end = MARKUP.lastIndex;
    if (tag === undefined) {
      end = head.indexOf('-->', match.index + 2);
    } else {
      const attributes = new Map<string, string>();
      ATTRIBUTE.lastIndex = end;
      for (let found = ATTRIBUTE.exec(head); found; found = ATTRIBUTE.exec(head)) {
        const name = found[1]!.toLowerCase();
        if (!attributes.has(name)) attributes.set(name, found[2] ?? found[3] ?? found[4] ?? '');
        end = ATTRIBUTE.lastIndex;
      }
      const encoding = tag === 'meta' ? fromMetaAttributes(attributes) : undefined;
      if (encoding) return encoding;
      if (TEXT_ONLY_TAGS.test(tag)) end = lowerCase.indexOf(`</${tag}`, end);
    }
    if (end < 0) break;
    MARKUP.lastIndex = end;
  }
  return undefined;
}

function fromDeclaration(body: Buffer, contentType: string): string | undefined {
  if (/json|csv|javascript/i.test(contentType)) return undefined;
  const start = body.toString('latin1', 0, 1024);
  const xml = declared(XML_DECLARATION.exec(start)?.[1]);
  const isHtml = /html/i.test(contentType);
  // A feed may quote a whole page, `<meta>` and all.
  if (looksLikeXml(start) || (!isHtml && (xml || /xml/i.test(contentType)))) return xml;
  if (!isHtml && !/^\s*</.test(start)) return undefined;
  // Cut at a tag's end, so that half a label is never read as a whole one.
  const near = fromMeta(start.slice(0, start.lastIndexOf('>') + 1));
  return near ?? fromMeta(body.toString('latin1', 0, PRESCAN_BYTES)) ?? xml;
}

/** True for UTF-8 with a few damaged characters: legacy text almost never forms a valid sequence by chance. */
function isMostlyUtf8(sample: Buffer): boolean {
  let valid = 0;
  let damaged = 0;
  for (const character of sample.toString()) {
    if (character === '\ufffd') damaged++;
    else if (character > '\x7f') valid++;
  }
  return valid > damaged * 2;
}

/** The words that hold a byte outside ASCII, with their neighbours: markup would only mislead the detector. */
function detectionSample(body: Buffer): Buffer {
  const pieces: Buffer[] = [];
  let size = 0;
  const isBoundary = (byte: number | undefined): boolean => byte === 0x3c || byte === 0x3e || byte === 0x0a;
  for (let i = 0; i < body.length && size < DETECTION_BYTES; i++) {
    if (body[i]! < 0x80) continue;
    let start = i;
    while (start > 0 && i - start < 200 && !isBoundary(body[start - 1])) start--;
    while (i < body.length && i - start < DETECTION_BYTES && !isBoundary(body[i])) i++;
    pieces.push(body.subarray(start, i), Buffer.from(' '));
    size += i - start + 1;
  }
  return Buffer.concat(pieces);
}

/** Other scripts write whole words outside ASCII. Latin ones have an accent here and there, or a lone symbol. */
function looksLatin(sample: Buffer): boolean {
  const words = sample
    .toString('latin1')
    .split(/[\0-@]+/)
    .filter((word) => word.length > 1 && /[\x80-\xff]/.test(word));
  const letters = words.join('');
  return letters.replace(/[^\x80-\xff]/g, '').length <= letters.length * MAX_LATIN_SHARE;
}

function detect(body: Buffer): string {
  if (isUtf8(body)) return body.includes(0x1b) && body.includes('\x1b$B') ? 'iso-2022-jp' : UTF8;
  const sample = detectionSample(body);
  if (isMostlyUtf8(sample)) return UTF8;
  const latin = looksLatin(sample);
  for (const { name, confidence } of chardet().analyse(sample)) {
    const encoding = encodingOfLabel(name);
    if (!encoding || encoding.startsWith('utf-') || encoding === 'replacement') continue;
    if (latin !== /^(?:windows-125[024]|iso-8859-2)$/.test(encoding)) continue;
    if (!latin || confidence >= MIN_CONFIDENCE) return encoding;
  }
  return 'windows-1252';
}

/** A body's encoding, from its byte-order mark, its header, its own declaration, or else its bytes. */
export function sniffEncoding(body: Buffer, contentType: string): string {
  return (
    fromByteOrderMark(body) ??
    fromContentType(contentType) ??
    fromZeroBytes(body) ??
    fromDeclaration(body, contentType) ??
    detect(body)
  );
}
