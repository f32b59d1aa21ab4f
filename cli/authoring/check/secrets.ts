/** A case is committed with the project, so what may be secret is masked in every part of it. */
import { secretMasker } from '../../../protocol/masking.js';
import type { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';

export const MASK = '[secret]';

const NAME =
  'pass(?:word|wd|phrase)|(?<![a-z])(?:pass|pwd|auth|key)(?![a-z])|secret|token|(?:api|access|private)[-_]?key|authoriz|credential|[cx]srf|signature|sess(?:ion)?[-_]?id';
const SECRET_NAME = new RegExp(NAME, 'i');
/** A field of a query or a form, and a member of a script's object. */
const FIELD = new RegExp(String.raw`((?:^|[?&])[^=&?\s]{0,40}?(?:${NAME})[^=&\s]{0,40}=)([^&#\s]*)`, 'gi');
const MEMBER = new RegExp(String.raw`((?:${NAME})[\w-]{0,40}["']?\s*[:=]\s*["'])([^"'\n]{1,4096})`, 'gi');
const TAG = /<(?:input|meta)\b[^<>]*>/gi;

/** A short or wordlike value would mask a page's ordinary text. */
const looksRandom = (value: string): boolean => value.length >= 12 && /\d/.test(value) && !/\s|^https?:/.test(value);
const decoded = (value: string): string => new URLSearchParams(`=${value}`).get('')!;

export class Secrets {
  readonly #values = new Set<string>();
  #masker: ((text: string) => string) | undefined;

  /** Begins with the environment's, and those among such values as arguments and settings. */
  constructor(...given: unknown[]) {
    const { PWD: _, ...env } = process.env;
    this.noteNamed(env, 8);
    for (const values of given) this.noteNamed(values);
  }

  #note(value: string, shortest = 4): void {
    if (value.length < shortest || value === MASK || this.#values.has(value)) return;
    this.#values.add(value);
    this.#masker = undefined;
  }

  noteNamed(values: unknown, shortest?: number, depth = 0): void {
    if (typeof values !== 'object' || values === null || depth > 8) return;
    for (const [name, value] of Object.entries(values)) {
      if (typeof value !== 'string') this.noteNamed(value, shortest, depth + 1);
      else if (SECRET_NAME.test(name)) this.#note(value, shortest);
      else this.#note(decoded(URL.parse(value)?.password ?? ''));
    }
  }

  #noteCookie(pair: string): void {
    const [, name = '', value = ''] = /^\s*([^=]*)="?([^";]*)/.exec(pair) ?? [];
    if (looksRandom(value) || SECRET_NAME.test(name) || /sess|sid/i.test(name))
      for (const form of [value, decoded(value)]) this.#note(form, 6);
  }

  noteRequest({ url, headers, body, meta, cbKwargs }: Request): void {
    this.noteNamed({ url, meta, cbKwargs }, 6);
    for (const text of [url, body.toString()]) {
      for (const [, , value] of text.matchAll(FIELD)) this.#note(decoded(value!), 6);
      for (const [, , value] of text.matchAll(MEMBER)) this.#note(value!, 6);
    }
    for (const pair of headers.get('cookie')?.split(';') ?? []) this.#noteCookie(pair);
    for (const [name, value] of Object.entries(headers.toJSON())) {
      if (SECRET_NAME.test(name)) this.#note(String(value).replace(/^\w+ /, ''), 6);
    }
  }

  noteResponse({ headers, body }: Response): void {
    for (const cookie of headers.getList('set-cookie')) this.#noteCookie(cookie);
    const text = body.toString('latin1');
    for (const [, , value] of text.matchAll(MEMBER)) if (looksRandom(value!)) this.#note(value!);
    for (const [tag] of text.matchAll(TAG)) {
      const attribute = (names: string): string =>
        new RegExp(`\\s(?:${names})=["']?([^"'\\s>]*)`, 'i').exec(tag)?.[1] ?? '';
      if (SECRET_NAME.test(attribute('name'))) this.#note(attribute('value|content'), 8);
    }
  }

  mask(text: string): string {
    this.#masker ??= secretMasker([...this.#values]);
    return this.#masker(text);
  }

  /** A page keeps its own bytes, whatever its encoding. */
  maskBytes(body: Buffer): Buffer {
    const asBytes = [...this.#values].flatMap((value) => [value, Buffer.from(value).toString('latin1')]);
    return Buffer.from(secretMasker(asBytes)(body.toString('latin1')), 'latin1');
  }

  /** Masks each string in a value of JSON. With `byName`, it masks those under a secret's name too, known or not. */
  maskAll<T>(value: T, byName = false): T {
    return JSON.parse(JSON.stringify(value), (name, member) => {
      if (typeof member !== 'string') return member;
      if (!byName) return this.mask(member);
      const named = member
        .replace(FIELD, `$1${MASK}`)
        .replace(MEMBER, `$1${MASK}`)
        .replace(/(?<=:\/\/)[^/@\s]+@/, '');
      return SECRET_NAME.test(name) ? MASK : this.mask(named);
    });
  }
}
