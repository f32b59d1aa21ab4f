import { Fault } from './syntax.js';

export interface Token {
  type: 'number' | 'string' | 'variable' | 'name' | 'symbol' | 'end';
  /** A string without its quotes; a variable without its `$`. */
  text: string;
  at: number;
}

const NAME = String.raw`[\p{L}_][\p{L}\p{N}\p{M}_.\u00b7-]*`;
const TOKEN = [
  String.raw`((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)`,
  `"([^"]*)"|'([^']*)'`,
  String.raw`(\$?)(${NAME}(?::(?:${NAME}|\*))?)`,
  String.raw`(//|::|\.\.|!=|<=|>=|[/()[\].@,|+=<>*-])`,
].join('|');

export function tokenize(source: string): Token[] {
  const pattern = new RegExp(TOKEN, 'uy');
  const tokens: Token[] = [];
  for (let at = 0; ; at = pattern.lastIndex) {
    while (/\s/.test(source.charAt(at))) at++;
    if (at === source.length) return [...tokens, { type: 'end', text: '', at }];
    pattern.lastIndex = at;
    const match = pattern.exec(source);
    if (!match) {
      const character = source[at]!;
      throw new Fault(`"'`.includes(character) ? 'this string is never closed' : `unexpected "${character}"`, at);
    }
    const [, number, doubleQuoted, singleQuoted, dollar, name, symbol] = match;
    if (number) tokens.push({ type: 'number', text: number, at });
    else if (name) tokens.push({ type: dollar ? 'variable' : 'name', text: name, at });
    else if (symbol) tokens.push({ type: 'symbol', text: symbol, at });
    else tokens.push({ type: 'string', text: doubleQuoted ?? singleQuoted!, at });
  }
}
