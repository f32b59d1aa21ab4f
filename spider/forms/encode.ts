import { createHash } from 'node:crypto';
import { encode, outputEncoding, percentEncode } from '../text/codecs.js';

type Scalar = string | number | boolean;
/** A list sends the name once for each value. Null and undefined send nothing. */
export type FormValue = Scalar | readonly Scalar[] | null | undefined;
export type FormData = Readonly<Record<string, FormValue>> | Iterable<readonly [string, FormValue]>;

export interface Entry {
  name: string;
  value: string;
  /** A file input with no file chosen. */
  isFile?: boolean;
}

export const URL_ENCODED = 'application/x-www-form-urlencoded';
const RESERVED = ' !"#$%&\'()+,/:;<=>?@[\\]^`{|}~';

export function pairsOf(data: FormData): (readonly [string, FormValue])[] {
  if (typeof data !== 'object') throw new TypeError('formdata is an object, or a list of [name, value] pairs.');
  return Symbol.iterator in data ? [...data] : Object.entries(data);
}

export function entriesOf(name: string, value: FormValue): Entry[] {
  if (value === null || value === undefined) return [];
  return (Array.isArray(value) ? value : [value]).map((each: unknown) => {
    if (typeof each !== 'object') return { name, value: String(each) };
    throw new TypeError(`formdata's "${name}" is an object. Give a string, a number or a list of them.`);
  });
}

const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, '\r\n');

export function urlEncode(entries: readonly Entry[], encoding: string): string {
  const spell = (text: string): string => percentEncode(text, encoding, RESERVED, true);
  return entries.map(({ name, value }) => `${spell(name)}=${spell(value)}`).join('&');
}

function multipart(entries: readonly Entry[]): { text: string; type: string } {
  // Taken from the content, so that the same form gives the same request and the duplicate filter knows it.
  const boundary = `----DraglineForm${createHash('sha1').update(JSON.stringify(entries)).digest('hex').slice(0, 24)}`;
  const parts = entries.map(({ name, value, isFile }) => {
    const file = isFile ? '; filename=""\r\nContent-Type: application/octet-stream' : '';
    const quoted = name.replace(/["\r\n]/g, encodeURIComponent);
    return `--${boundary}\r\nContent-Disposition: form-data; name="${quoted}"${file}\r\n\r\n${value}\r\n`;
  });
  return { text: `${parts.join('')}--${boundary}--\r\n`, type: `multipart/form-data; boundary=${boundary}` };
}

/** A browser sends every line break as CRLF. */
export function asSubmitted(entries: readonly Entry[]): Entry[] {
  return entries.map((entry) => ({ ...entry, name: withCrlf(entry.name), value: withCrlf(entry.value) }));
}

/** A form's body and its Content-Type. An unknown `enctype` is the default one, as in a browser. */
export function encodeForm(
  entries: readonly Entry[],
  enctype: string,
  encoding: string,
): { body: Buffer; type: string } {
  let form = { text: '', type: enctype.toLowerCase() };
  if (form.type === 'multipart/form-data') form = multipart(entries);
  else if (form.type === 'text/plain') form.text = entries.map(({ name, value }) => `${name}=${value}\r\n`).join('');
  else form = { text: urlEncode(entries, encoding), type: URL_ENCODED };
  return { body: encode(form.text, outputEncoding(encoding)), type: form.type };
}
