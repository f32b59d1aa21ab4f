/** Reads JSON as templates write it, where `JSON.parse` gives up. */
import { isLargeInteger } from '../../exact-json.js';

const MAX_DEPTH = 200;
/** White space, comments, and the wrappers that once hid a script from old browsers. */
const BLANK = /(?:\s|\/\*[\s\S]*?\*\/|\/\/(?:\s*<!\[CDATA\[|[^\n]*)|<!--(?!\s*[{[])[\s\S]*?-->|[\p{Cc}\u200b])*/uy;
const ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', '\n': '' };
const KEY = String.raw`(?:"[^"\n]*"|'[^'\n]*')\s*:`;
const COMMENTS = String.raw`(?:\s|\/\*[^*]*\*\/|\/\/[^\n]*\n)*`;
/** What follows a quotation mark that ends a string. Any other is one that a template forgot to escape. */
const STRING_END = {
  member: new RegExp(
    String.raw`${COMMENTS}(?:$|${KEY}|[,;][,\s]*${COMMENTS}(?:$|${KEY}|[\w@$]+\s*:\s*["'[{\dtfn]|\})|[}\]]\s*(?:$|[,;{}[\]"/<-]))`,
    'y',
  ),
  entry: new RegExp(String.raw`${COMMENTS}(?:$|\]|,${COMMENTS}(?:["'[\]{,\d-]|true|false|null))|\s*\n\s*"`, 'y'),
};
type Role = 'key' | keyof typeof STRING_END;

class Reader {
  at = 0;

  constructor(readonly text: string) {}

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text)?.[0];
    this.at += found?.length ?? 0;
    return found;
  }

  #peek(): string | undefined {
    this.#match(BLANK);
    return this.text[this.at];
  }

  value(role: Role, depth: number): unknown {
    const next = this.#peek();
    if (depth > MAX_DEPTH) throw new RangeError('The JSON is nested too deeply.');
    if (next === '{') return this.#object(depth);
    if (next === '[') return this.#array(depth);
    if (next === '"' || next === "'") return this.#string(next, role);
    const word = this.#match(role === 'key' ? /[^:,{}[\]"]*/y : /(?:[^,}\]\n"/]|(?<!\s)\/)*/y)!.trim();
    if (role === 'key') return word;
    if (/^(?:null|undefined|None|)$/.test(word)) return null;
    if (/^(?:true|false)$/i.test(word)) return word.length === 4;
    return /^-?(?:0|[1-9]\d*|(?=\.\d))(?:\.\d*)?(?:e[+-]?\d+)?$/i.test(word) && !isLargeInteger(word)
      ? Number(word)
      : word;
  }

  /** Passes over commas, however many, and says whether more follows. The wrong bracket ends a list too. */
  #hasMore(close: string): boolean {
    while (this.#peek() === ',' || this.#peek() === ';') this.at++;
    const next = this.#peek();
    if (next === close) this.at++;
    return next !== undefined && next !== '}' && next !== ']';
  }

  #object(depth: number): object {
    const entries: [string, unknown][] = [];
    for (this.at++; this.#hasMore('}'); ) {
      const key = this.value('key', depth + 1);
      if (this.#peek() !== ':') continue;
      this.at++;
      const value = this.value('member', depth + 1);
      if (key !== '') entries.push([String(key), value]);
    }
    return Object.fromEntries(entries);
  }

  #array(depth: number): unknown[] {
    const values: unknown[] = [];
    for (this.at++; this.#hasMore(']'); ) values.push(this.value('entry', depth + 1));
    return values;
  }

  #string(quote: string, role: Role): string {
    const { text } = this;
    const start = ++this.at;
    for (; this.at < text.length; this.at++) {
      if (text[this.at] === '\\') this.at++;
      else if (text[this.at] === quote) {
        if (role === 'key') break;
        STRING_END[role].lastIndex = this.at + 1;
        if (STRING_END[role].test(text)) break;
      }
    }
    return text
      .slice(start, this.at++)
      .replace(/\\(?:u([\da-f]{4})|x([\da-f]{2})|([\s\S]))/gi, (all, wide, narrow, one) => {
        if (one === undefined) return String.fromCharCode(Number.parseInt(wide ?? narrow, 16));
        // A backslash before a letter, as in a path, was meant as itself.
        return ESCAPES[one] ?? (/\w/.test(one) ? all : one);
      });
  }
}

/** Each object and array in the text. One that is cut short has what came before the cut. */
export function looseValues(text: string): unknown[] {
  const reader = new Reader(text);
  const values: unknown[] = [];
  const start = /\/\*[\s\S]*?\*\/|<!\[CDATA\[|^\s*\/\/[^\n{]*$|([{[])/gm;
  for (let found = start.exec(text); found; found = start.exec(text)) {
    if (!found[1]) continue;
    reader.at = found.index;
    try {
      values.push(reader.value('entry', 0));
    } catch {
      break;
    }
    start.lastIndex = reader.at;
  }
  return values;
}
