import { CHARACTER, literal, meaningOf, otherCases, setOf } from './python-escapes.js';

/** Starts the names of the groups that stand in for Python's atomic ones. They are no part of a result. */
export const HELPER_GROUP = '$atomic';

const NEXT_CHARACTER = new RegExp(CHARACTER, 'uy');
const QUANTIFIER = /[*+?]|\{(?:\d+|\d*,\d*)\}/y;
/** A flag that makes case count otherwise than in the whole pattern, or otherwise than in Unicode. */
const SCOPED_CASE = /\(\?(?:[msux-]*i[amsux-]*:|[imsx]*a)/;
/** JavaScript's `[^]` or `[]`: no bracket follows that could close the set as Python reads it. */
const EMPTY_SET = /\](?=(?:\\[\s\S]|[^[\]\\])*(?:$|\[(?!\])))/y;
const BEFORE_WORD = /(?=(?:\w|\\[dw])(?![*?{(]))/y;
const ANY = String.raw`[\s\S]`;

/** Reads a pattern as Python's `re` does, and writes it for a `RegExp` with the flag `v`. */
class Translator {
  /** JavaScript's flag `i` holds for a whole pattern. Where only a part ignores case, that part lists both cases. */
  readonly #spellsCases: boolean;
  /** Helper groups shift the numbers of the others, which are then referred to by name. */
  readonly #namesGroups: boolean;
  readonly #groups: string[] = [];
  #helpers = 0;
  #at = 0;
  #flags: string;

  constructor(
    readonly pattern: string,
    flags: string,
  ) {
    this.#flags = flags;
    this.#spellsCases = SCOPED_CASE.test(pattern);
    this.#namesGroups = /\(\?>|[*+?}]\+/.test(pattern);
  }

  translate(): RegExp {
    const source = this.#sequence();
    if (this.#at < this.pattern.length) throw new SyntaxError('a ")" closes no group');
    const ignoresCase = this.#has('i') && !this.#spellsCases;
    return new RegExp(source, `v${this.#has('g') ? 'g' : ''}${ignoresCase ? 'i' : ''}`);
  }

  #has(flag: string): boolean {
    return this.#flags.includes(flag);
  }

  #match(token: RegExp): RegExpExecArray | undefined {
    token.lastIndex = this.#at;
    const match = token.exec(this.pattern) ?? undefined;
    if (match) this.#at = token.lastIndex;
    return match;
  }

  #skipComments(): void {
    while (this.#match(/\(\?#[^)]*\)/y) || (this.#has('x') && this.#match(/[ \t-\r]+|#[^\n]*/y)));
  }

  /** Up to the `)` of the open group, or the end. */
  #sequence(): string {
    let source = '';
    for (this.#skipComments(); this.#at < this.pattern.length && this.pattern[this.#at] !== ')'; this.#skipComments()) {
      const flags = this.#match(/\(\?([aimsux]+)\)/y)?.[1];
      if (flags) this.#flags += flags;
      else source += this.#match(/\|/y) ? '|' : this.#repeated(this.#atom());
    }
    return source;
  }

  #repeated(atom: string): string {
    this.#skipComments();
    const quantifier = this.#match(QUANTIFIER)?.[0].replace('{,', '{0,');
    if (!quantifier) return atom;
    const manner = this.#match(/[?+]?/y)![0];
    return manner === '+' ? this.#atomic(atom + quantifier) : atom + quantifier + manner;
  }

  /** A lookahead never gives back what it took. */
  #atomic(source: string): string {
    const name = HELPER_GROUP + this.#helpers++;
    return `(?:(?=(?<${name}>${source}))\\k<${name}>)`;
  }

  #reference(source: string): string {
    if (this.#spellsCases && this.#has('i')) {
      throw new RangeError('a backreference that ignores case is not supported beside (?i:…), (?-i:…) or (?a)');
    }
    return source;
  }

  #atom(): string {
    if (this.#match(QUANTIFIER)) throw new SyntaxError('there is nothing to repeat');
    if (this.#match(/\(\?P=|\\k<(?=[^>]+>)/y)) return this.#reference(`\\k<${this.#match(/([^)>]*)[)>]?/y)![1]}>`);
    const number = this.#match(/\\(?![0-7]{3})([1-9]\d?)/y)?.[1];
    if (number)
      return this.#reference(this.#namesGroups ? `\\k<${this.#groups[Number(number) - 1]}>` : `(?:\\${number})`);
    if (this.#match(/\(/y)) return this.#group();
    if (this.#match(/\[/y)) return this.#set();
    const sign = this.#match(/[.^$]|\\[AZzbB]/y)?.[0];
    if (sign) return this.#sign(sign);
    const meaning = this.#character();
    if (typeof meaning === 'string') return meaning;
    const others = this.#otherCases(meaning, meaning);
    return others ? `[${literal(meaning)}${others}]` : literal(meaning);
  }

  #sign(sign: string): string {
    if (sign === '.') return this.#has('s') ? ANY : '[^\\n]';
    if (sign === '^') return this.#has('m') ? '(?<=^|\\n)' : '^';
    if (sign === '$') return this.#has('m') ? '(?=\\n|$)' : '(?=\\n?$)';
    if (sign !== '\\b' && sign !== '\\B') return sign === '\\A' ? '^' : '$';
    const word = setOf('w', this.#has('a'));
    // V8 searches far faster for a pattern that starts with no alternatives.
    if (sign === '\\b' && !this.#has('x') && this.#match(BEFORE_WORD)) return `(?<!${word})`;
    const [afterWord, afterOther] = sign === '\\b' ? '!=' : '=!';
    return `(?:(?<=${word})(?${afterWord}${word})|(?<!${word})(?${afterOther}${word}))`;
  }

  #character(): number | string {
    const written = this.#match(NEXT_CHARACTER)?.[0];
    if (written === undefined) throw new SyntaxError('a "[" is never closed');
    if (written === '\\') throw new SyntaxError('it ends in a backslash');
    const meaning = meaningOf(written, this.#has('a'));
    if (typeof meaning === 'string') return meaning;
    if (!(meaning <= 0x10ffff)) throw new SyntaxError(`${written} is no character`);
    if (meaning >> 10 === 0x36 || meaning >> 10 === 0x37) throw new SyntaxError(`${written} is half a character`);
    return meaning;
  }

  #otherCases(first: number, last: number): string {
    return this.#spellsCases && this.#has('i') ? otherCases(first, this.#has('a') ? Math.min(last, 0x7f) : last) : '';
  }

  #group(): string {
    if (this.#match(/\?\(/y)) throw new RangeError('a conditional group is not supported. Write alternatives with "|"');
    const outer = this.#flags;
    const scoped = this.#match(/\?([aimsux]*)(?:-([imsx]+))?:/y);
    if (scoped) this.#flags = [...outer, ...scoped[1]!].filter((flag) => !scoped[2]?.includes(flag)).join('');
    const kind = scoped ? '?:' : (this.#match(/\?(?:<?[=!]|>)/y)?.[0] ?? this.#capture());
    const inside = this.#sequence();
    if (!this.#match(/\)/y)) throw new SyntaxError('a "(" is never closed');
    this.#flags = outer;
    return kind === '?>' ? this.#atomic(inside) : `(${kind}${inside})`;
  }

  #capture(): string {
    const name = this.#match(/\?P?<([^>]*)>/y)?.[1];
    this.#groups.push(name ?? `$${this.#groups.length + 1}`);
    return name !== undefined || this.#namesGroups ? `?<${this.#groups.at(-1)}>` : '';
  }

  #set(): string {
    const negated = this.#match(/\^/y) !== undefined;
    if (this.#match(EMPTY_SET)) return negated ? ANY : '[]';
    let members = '';
    do {
      const first = this.#character();
      const last = typeof first === 'number' && this.#match(/-(?!\]|\\[dsw]|\\p\{)/iy) ? this.#character() : first;
      if (typeof first === 'string' || typeof last === 'string') members += first;
      else members += literal(first) + (last === first ? '' : `-${literal(last)}`) + this.#otherCases(first, last);
    } while (!this.#match(/\]/y));
    return `[${negated ? '^' : ''}${members}]`;
  }
}

/** A pattern in Python's syntax or in JavaScript's, with Python's meaning where both have one. Throws a `SyntaxError`. */
export function fromPython(pattern: string, flags: string): RegExp {
  try {
    return new Translator(pattern, flags).translate();
  } catch (error) {
    const problem = (error as Error).message.replace(/^Invalid regular expression: .*: /s, '');
    const refusal = new SyntaxError(`Invalid regular expression: /${pattern}/: ${problem}.`);
    if (!(error instanceof SyntaxError) || /\\p\{/i.test(pattern)) throw refusal;
    // JavaScript alone has a few forms, such as halves of surrogate pairs.
    try {
      return new RegExp(pattern, flags);
    } catch {
      throw refusal;
    }
  }
}
