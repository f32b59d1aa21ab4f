import {
  type Arithmetic,
  AXES,
  type Axis,
  type Comparison,
  type Expression,
  Fault,
  type NodeTest,
  type Step,
} from './syntax.js';
import { type Token, tokenize } from './tokens.js';

/** Parsing and running both recurse, so this keeps them far from the end of the stack. */
const MAX_NESTING = 200;

const NODE_TYPES = ['node', 'text', 'comment', 'processing-instruction'];
/** From the loosest to the tightest, after `or` and `and`. */
const BINARY_LEVELS = [
  ['=', '!='],
  ['<', '<=', '>', '>='],
  ['+', '-'],
  ['*', 'div', 'mod'],
];

const anyNode = (axis: Axis): Step => ({ axis, test: { type: 'node' }, predicates: [] });

class Parser {
  readonly #tokens: Token[];
  #index = 0;
  #nesting = 0;

  constructor(source: string) {
    this.#tokens = tokenize(source);
  }

  parse(): Expression {
    const expression = this.#expression();
    if (this.#peek().type !== 'end') this.#expected('an operator or the end');
    return expression;
  }

  #peek(ahead: number = 0): Token {
    return this.#tokens[Math.min(this.#index + ahead, this.#tokens.length - 1)]!;
  }

  /** Whether a symbol or an operator's name comes next. */
  #sees(text: string, ahead: number = 0): boolean {
    const token = this.#peek(ahead);
    return token.text === text && (token.type === 'symbol' || token.type === 'name');
  }

  #accept(text: string): boolean {
    const seen = this.#sees(text);
    if (seen) this.#index++;
    return seen;
  }

  #expect(text: string): void {
    if (!this.#accept(text)) this.#expected(`"${text}"`);
  }

  #expected(what: string): never {
    const { type, text, at } = this.#peek();
    throw new Fault(`expected ${what}, and found ${type === 'end' ? 'the end' : `"${text}"`}`, at);
  }

  #deepen(): void {
    if (++this.#nesting > MAX_NESTING) throw new Fault(`this nests more than ${MAX_NESTING} deep`, this.#peek().at);
  }

  #list(separator: string, operand: () => Expression): Expression[] {
    const operands = [operand()];
    while (this.#accept(separator)) operands.push(operand());
    return operands;
  }

  #logical(type: 'and' | 'or', operand: () => Expression): Expression {
    const operands = this.#list(type, operand);
    return operands.length === 1 ? operands[0]! : { type, operands };
  }

  #expression(): Expression {
    const outer = this.#nesting;
    this.#deepen();
    const expression = this.#logical('or', () => this.#logical('and', () => this.#binary(0)));
    this.#nesting = outer;
    return expression;
  }

  #binary(level: number): Expression {
    const operators = BINARY_LEVELS[level];
    if (!operators) return this.#unary();
    const outer = this.#nesting;
    let left = this.#binary(level + 1);
    for (let operator = this.#peek().text; operators.includes(operator) && this.#accept(operator); ) {
      this.#deepen();
      const right = this.#binary(level + 1);
      left =
        level < 2
          ? { type: 'compare', operator: operator as Comparison, left, right }
          : { type: 'arithmetic', operator: operator as Arithmetic, left, right };
      operator = this.#peek().text;
    }
    this.#nesting = outer;
    return left;
  }

  #unary(): Expression {
    const { at } = this.#peek();
    if (this.#accept('-')) {
      this.#deepen();
      return { type: 'arithmetic', operator: '*', left: { type: 'constant', value: -1 }, right: this.#unary() };
    }
    const operands = this.#list('|', () => this.#path());
    return operands.length === 1 ? operands[0]! : { type: 'union', operands, at };
  }

  #path(): Expression {
    const { at } = this.#peek();
    if (this.#sees('/') && !this.#startsStep(1)) {
      this.#index++;
      return { type: 'path', start: 'root', steps: [], at };
    }
    if (this.#sees('/') || this.#sees('//')) return { type: 'path', start: 'root', steps: this.#moreSteps([]), at };
    if (this.#startsStep(0)) return { type: 'path', start: 'context', steps: this.#moreSteps([this.#step()]), at };
    const source = this.#primary();
    const predicates = this.#predicates();
    const start: Expression = predicates.length > 0 ? { type: 'filter', source, predicates, at } : source;
    const steps = this.#moreSteps([]);
    return steps.length > 0 ? { type: 'path', start, steps, at } : start;
  }

  #startsStep(ahead: number): boolean {
    const { type, text } = this.#peek(ahead);
    if (type === 'symbol') return ['.', '..', '@', '*'].includes(text);
    return type === 'name' && (!this.#sees('(', ahead + 1) || NODE_TYPES.includes(text));
  }

  #moreSteps(steps: Step[]): Step[] {
    for (;;) {
      if (this.#accept('//')) steps.push(anyNode('descendant-or-self'));
      else if (!this.#accept('/')) return steps;
      steps.push(this.#step());
    }
  }

  #step(): Step {
    if (this.#accept('.')) return { ...anyNode('self'), predicates: this.#predicates() };
    if (this.#accept('..')) return { ...anyNode('parent'), predicates: this.#predicates() };
    return { axis: this.#axis(), test: this.#nodeTest(), predicates: this.#predicates() };
  }

  #axis(): Axis {
    if (this.#accept('@')) return 'attribute';
    if (!this.#sees('::', 1)) return 'child';
    const { text, at } = this.#peek();
    const axis = AXES.find((name) => name === text);
    if (!axis) throw new Fault(`"${text}" is not an axis. The axes are ${AXES.join(', ')}; for CSS, use css()`, at);
    this.#index += 2;
    return axis;
  }

  #nodeTest(): NodeTest {
    const { type, text, at } = this.#peek();
    if (this.#accept('*')) return { type: 'name', local: '*', at };
    if (type !== 'name') this.#expected('a name, "*" or a test such as text()');
    this.#index++;
    if (!this.#accept('(')) {
      const colon = text.indexOf(':');
      return { type: 'name', prefix: colon < 0 ? undefined : text.slice(0, colon), local: text.slice(colon + 1), at };
    }
    if (!NODE_TYPES.includes(text)) throw new Fault(`a function cannot be a step: write ${text}(path)`, at);
    const target = text === 'processing-instruction' && this.#peek().type === 'string' ? this.#peek().text : undefined;
    if (target !== undefined) this.#index++;
    this.#expect(')');
    return { type: text, target } as NodeTest;
  }

  #predicates(): Expression[] {
    const predicates: Expression[] = [];
    while (this.#accept('[')) {
      predicates.push(this.#expression());
      this.#expect(']');
    }
    return predicates;
  }

  #primary(): Expression {
    if (this.#accept('(')) {
      const inner = this.#expression();
      this.#expect(')');
      return inner;
    }
    const { type, text, at } = this.#peek();
    if (type === 'symbol' || type === 'end') this.#expected('an expression');
    this.#index++;
    if (type === 'variable') return { type, name: text, at };
    if (type !== 'name') return { type: 'constant', value: type === 'number' ? Number(text) : text };
    this.#expect('(');
    const args = this.#sees(')') ? [] : this.#list(',', () => this.#expression());
    this.#expect(')');
    return { type: 'call', name: text, args, at };
  }
}

/** Throws a `Fault` for anything but XPath 1.0. */
export function parseXPath(source: string): Expression {
  return new Parser(source).parse();
}
