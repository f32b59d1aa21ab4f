/** Reads a literal out of a script with a real parser, and runs nothing. */
import { type AnyNode, parseExpressionAt, type Token, tokenizer, tokTypes } from 'acorn';
import { isLargeInteger, parseJson } from '../../exact-json.js';
import type { JsOptions } from '../types.js';
import { quoted } from './words.js';

const SYNTAX = { ecmaVersion: 'latest' } as const;
const OPENERS = [tokTypes.braceL, tokTypes.bracketL, tokTypes.dollarBraceL];
const CLOSERS = [tokTypes.braceR, tokTypes.bracketR];
/** After these a `{` opens a block. */
const BEFORE_BLOCK = /^(?:[){]|=>|else|do|try|catch|finally|import|export)$/;
const JSON_PARSE = /^JSON\s*\.\s*parse\s*\(\s*$/;
const CONSTANTS = new Map([
  ['undefined', null],
  ['NaN', Number.NaN],
  ['Infinity', Number.POSITIVE_INFINITY],
]);

/** The value of a node. What only running could tell, such as a variable or a call, is its source text. */
function dataOf(node: AnyNode, source: string): unknown {
  const written = (part: AnyNode = node): string => source.slice(part.start, part.end);
  switch (node.type) {
    case 'ObjectExpression':
      return Object.fromEntries(
        node.properties.flatMap((member) => {
          if (member.type !== 'Property') {
            return member.argument.type === 'ObjectExpression'
              ? Object.entries(dataOf(member.argument, source)!)
              : [[written(member), null]];
          }
          const key = member.key.type === 'Identifier' ? member.key.name : String(dataOf(member.key, source));
          return [[key, dataOf(member.value, source)]];
        }),
      );
    case 'ArrayExpression':
      return node.elements.map((element) => element && dataOf(element, source));
    case 'Literal':
      if (node.regex) return written();
      if (node.bigint) return Number.isSafeInteger(Number(node.value)) ? Number(node.value) : String(node.value);
      return isLargeInteger(written()) ? written() : node.value;
    case 'TemplateLiteral':
      return node.expressions.length === 0 ? node.quasis[0]!.value.cooked : written();
    case 'Identifier':
      return CONSTANTS.has(node.name) ? CONSTANTS.get(node.name) : node.name;
    case 'UnaryExpression': {
      // Minifiers write `!0` and `void 0`.
      const value = dataOf(node.argument, source);
      if (node.operator === 'void') return null;
      if (typeof value !== 'number' && typeof value !== 'boolean') return written();
      return node.operator === '!'
        ? !value
        : node.operator === '-'
          ? -value
          : node.operator === '+'
            ? +value
            : written();
    }
    case 'BinaryExpression':
      return isText(node) ? `${dataOf(node.left, source)}${dataOf(node.right, source)}` : written();
    case 'CallExpression': {
      const [argument] = node.arguments;
      const isJson = argument && isText(argument) && written(node.callee) === 'JSON.parse';
      return isJson ? parseJson(dataOf(argument, source) as string) : written();
    }
    default:
      return written();
  }
}

function isText(node: AnyNode): boolean {
  if (node.type === 'BinaryExpression') return node.operator === '+' && isText(node.left) && isText(node.right);
  return node.type === 'Literal'
    ? typeof node.value === 'string'
    : node.type === 'TemplateLiteral' && node.expressions.length === 0;
}

/** The tokens of a text that need not be JavaScript throughout: after a fault it goes on from the next character. */
function* tokensOf(text: string): Generator<Token> {
  for (let from = 0; from < text.length; ) {
    let done = from;
    try {
      for (const token of tokenizer(text.slice(from), SYNTAX)) {
        token.start += from;
        done = token.end += from;
        yield token;
      }
      return;
    } catch (error) {
      from = Math.max(from + ((error as { pos?: number }).pos ?? 0), done) + 1;
    }
  }
}

/** Whether the bracket opens a literal, and not a block, a pattern to destructure or an index. */
function opensLiteral(token: Token, before: Token[], text: string): boolean {
  const [previous = '', earlier = ''] = before.map(({ start, end }) => text.slice(start, end));
  if (/^(?:var|let|const)$/.test(previous) || /^(?:class|extends)$/.test(earlier)) return false;
  if (token.type === tokTypes.braceL) return !BEFORE_BLOCK.test(previous);
  return token.type === tokTypes.bracketL && (previous === 'return' || !/[\w$)\]'"`.]$/.test(previous));
}

/** The source of the first object, array, or string that is given to `JSON.parse`. */
function firstLiteral(text: string): string | undefined {
  const before: Token[] = [];
  let start = -1;
  let depth = 0;
  for (const token of tokensOf(text)) {
    if (start < 0) {
      const call = before[3] ? text.slice(before[3].start, token.start) : '';
      if (token.type === tokTypes.string && JSON_PARSE.test(call))
        return `JSON.parse(${text.slice(token.start, token.end)})`;
      if (token.type === tokTypes.backQuote && JSON_PARSE.test(call)) {
        return `JSON.parse(${/^`(?:[^`\\]|\\.)*`/s.exec(text.slice(token.start))})`;
      }
      if (opensLiteral(token, before, text)) start = token.start;
      before.length = Math.min(before.unshift(token), 4);
    }
    if (start < 0) continue;
    if (OPENERS.includes(token.type)) depth++;
    else if (CLOSERS.includes(token.type) && --depth === 0) return text.slice(start, token.end);
  }
  return start < 0 ? undefined : text.slice(start);
}

function endOfMark(script: string, mark: string | RegExp): number {
  const found = typeof mark === 'string' ? undefined : new RegExp(mark, mark.flags.replace(/[gy]/g, '')).exec(script);
  const start = typeof mark === 'string' ? script.indexOf(mark) : (found?.index ?? -1);
  return start < 0 ? script.length : start + (found?.[0] ?? (mark as string)).length;
}

export function parseJs(script: string, { after }: JsOptions): unknown {
  // A key's name leaves the key's closing quotation mark behind.
  const text = after === undefined ? script : script.slice(endOfMark(script, after)).replace(/^["'](?=\s*[:\]])/, '');
  const literal = firstLiteral(text);
  if (literal === undefined) return undefined;
  try {
    return parseJson(literal);
  } catch {
    // Not JSON, which is faster to read.
  }
  try {
    return dataOf(parseExpressionAt(literal, 0, SYNTAX), literal);
  } catch (error) {
    throw new SyntaxError(
      `parseJs cannot read the literal that starts ${quoted(literal)}: ${(error as Error).message}. ` +
        "If another one is meant, name what precedes it: { after: 'window.state' }.",
    );
  }
}
