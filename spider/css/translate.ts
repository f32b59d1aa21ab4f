import { type Axis, type Expression, Fault, type NodeTest, type Step } from '../xpath/syntax.js';
import {
  ANY_ELEMENT,
  call,
  constant,
  hasAttributeValue,
  hasClass,
  nth,
  parseSeries,
  path,
  type Series,
  stateCondition,
  step,
} from './conditions.js';
import { CssReader } from './reader.js';

/** Of brackets, and of the compounds of one selector. Both become recursion. */
const MAX_NESTING = 100;
const FIRST: Series = { step: 0, offset: 1 };

type Combinator = ' ' | '>' | '+' | '~';

/** Conditions on one element, and how it stands to the element before it in the selector. */
interface Compound {
  combinator: Combinator | undefined;
  test: NodeTest;
  conditions: Expression[];
  isScope: boolean;
}

const FORWARD = { ' ': 'descendant', '>': 'child', '~': 'following-sibling', '+': 'following-sibling' } as const;
const BACKWARD = { ' ': 'ancestor', '>': 'parent', '~': 'preceding-sibling', '+': 'preceding-sibling' } as const;

function stepsOver(axis: Axis, combinator: Combinator | undefined, test: NodeTest, conditions: Expression[]): Step[] {
  if (combinator !== '+') return [step(axis, test, ...conditions)];
  return [step(axis, ANY_ELEMENT, constant(1)), step('self', test, ...conditions)];
}

/** The steps that find what a selector matches. `firstAxis` serves a selector that starts with no combinator. */
function finding(compounds: Compound[], firstAxis: Axis): Step[] {
  return compounds.flatMap(({ combinator, test, conditions, isScope }) =>
    stepsOver(combinator ? FORWARD[combinator] : isScope ? 'self' : firstAxis, combinator, test, conditions),
  );
}

/** The condition that the context node matches a selector, read from its right end. */
function matching(compounds: Compound[]): Expression {
  let earlier: Expression[] = [];
  for (const [index, { test, conditions }] of compounds.entries()) {
    const combinator = compounds[index + 1]?.combinator;
    earlier = [
      path(...stepsOver(combinator ? BACKWARD[combinator] : 'self', combinator, test, [...conditions, ...earlier])),
    ];
  }
  return earlier[0]!;
}

const isUniversal = ({ test, conditions }: Compound): boolean => test === ANY_ELEMENT && conditions.length === 0;

/** A name, in which an escaped colon ends the prefix that the document writes: `dc\:creator`. */
function asWritten(name: string, at: number): NodeTest {
  const colon = name.indexOf(':');
  if (colon <= 0) return { type: 'name', local: name, at };
  return { type: 'name', prefix: name.slice(0, colon), local: name.slice(colon + 1), namespace: 'written', at };
}

class Translator {
  readonly #reader: CssReader;
  #nesting = 0;

  constructor(source: string) {
    this.#reader = new CssReader(source);
  }

  translate(): Expression {
    const operands = this.#list(() => this.#query());
    if (!this.#reader.atEnd) this.#reader.expected('a combinator, "," or the end');
    return operands.length === 1 ? operands[0]! : { type: 'union', operands, at: 0 };
  }

  #list(item: () => Expression): Expression[] {
    if (++this.#nesting > MAX_NESTING) throw new Fault(`this nests more than ${MAX_NESTING} deep`, this.#reader.at);
    const items: Expression[] = [];
    do {
      items.push(item());
      this.#reader.skipSpace();
    } while (this.#reader.accept(','));
    this.#nesting--;
    return items;
  }

  #query(): Expression {
    const compounds = this.#complex(true);
    const steps = finding(compounds, 'descendant-or-self');
    const last = this.#pseudoElement();
    if (!last) return path(...steps);
    const target = compounds.at(-1)!;
    // As in parsel, `p ::text` takes the text of `p` itself as well as that of its descendants.
    if (isUniversal(target) && !target.isScope && (target.combinator ?? ' ') === ' ') {
      steps[steps.length - 1] = step('descendant-or-self', last.axis === 'child' ? { type: 'node' } : ANY_ELEMENT);
    }
    return path(...steps, last);
  }

  #pseudoElement(): Step | undefined {
    const reader = this.#reader;
    const { at } = reader;
    if (!reader.accept('::')) return undefined;
    const name = reader.name('"text" or "attr(name)"').toLowerCase();
    if (name === 'text') return step('child', { type: 'text' });
    if (name !== 'attr' || !reader.accept('(')) throw new Fault('the pseudo-elements are ::text and ::attr(name)', at);
    const first = reader.value('an attribute name');
    const sign = reader.match(/[:|]/y)?.[0];
    const second = sign && reader.name('an attribute name');
    reader.close(')');
    if (sign === '|') return step('attribute', { type: 'name', prefix: first, local: second!, at });
    return step('attribute', asWritten(sign ? `${first}:${second}` : first, at));
  }

  #combinator(): Combinator | undefined {
    const reader = this.#reader;
    const spaced = reader.skipSpace();
    const sign = reader.match(/[>+~]/y)?.[0] as Combinator | undefined;
    if (sign) reader.skipSpace();
    return sign ?? (spaced && !reader.atEnd && !reader.sees(',') && !reader.sees(')') ? ' ' : undefined);
  }

  #complex(mayBeRelative: boolean): Compound[] {
    this.#reader.skipSpace();
    const compounds = [this.#compound(mayBeRelative ? this.#combinator() : undefined)];
    for (let combinator = this.#combinator(); combinator; combinator = this.#combinator()) {
      if (compounds.length * this.#nesting >= MAX_NESTING)
        throw new Fault('this selector is too long', this.#reader.at);
      compounds.push(this.#compound(combinator));
    }
    return compounds;
  }

  /** `name`, `prefix|name`, `*|name` or `|name`. Any name may be `*`. */
  #qualifiedName(): NodeTest | undefined {
    const reader = this.#reader;
    const { at } = reader;
    const isAny = reader.accept('*');
    const first = isAny ? undefined : reader.optionalName();
    if (!reader.match(/\|(?!=)/y)) return isAny ? ANY_ELEMENT : first === undefined ? undefined : asWritten(first, at);
    const local = reader.accept('*') ? '*' : reader.name('a name');
    if (first !== undefined) return { type: 'name', prefix: first, local, at };
    return local === '*' ? ANY_ELEMENT : { type: 'name', local, namespace: isAny ? 'any' : undefined, at };
  }

  #compound(combinator: Combinator | undefined): Compound {
    const reader = this.#reader;
    const start = reader.at;
    const test = this.#qualifiedName() ?? ANY_ELEMENT;
    const compound: Compound = { combinator, test, conditions: [], isScope: false };
    for (let sign = reader.match(/[.#[]|:(?!:)/y)?.[0]; sign; sign = reader.match(/[.#[]|:(?!:)/y)?.[0]) {
      if (sign === '.') compound.conditions.push(hasClass(reader.name('a class name')));
      else if (sign === '[') compound.conditions.push(this.#attribute());
      else if (sign === ':') this.#pseudoClass(compound);
      else
        compound.conditions.push(
          hasAttributeValue({ type: 'name', local: 'id', at: 0 }, '=', reader.name('an id'), false),
        );
    }
    if (reader.at === start && !reader.sees('::')) reader.expected('a selector');
    return compound;
  }

  #attribute(): Expression {
    const reader = this.#reader;
    reader.skipSpace();
    const name =
      (reader.match(/(?=\*(?!\|))/y) ? undefined : this.#qualifiedName()) ?? reader.expected('an attribute name');
    reader.skipSpace();
    const operator = reader.match(/[~|^$*!]?=/y)?.[0];
    const condition = operator
      ? hasAttributeValue(name, operator, reader.value('a value'), /i/i.test(reader.match(/\s*[is]/iy)?.[0] ?? ''))
      : path(step('attribute', name));
    reader.close(']');
    return condition;
  }

  #pseudoClass(compound: Compound): void {
    const reader = this.#reader;
    const at = reader.at - 1;
    const name = reader.name('a pseudo-class').toLowerCase();
    if (name === 'scope') {
      if (compound.combinator) throw new Fault(':scope can only start a selector', at);
      compound.isScope = true;
      return;
    }
    const hasArguments = reader.accept('(');
    const condition = hasArguments ? this.#functional(name) : this.#plain(name);
    if (!condition) {
      const hint = name === 'text' || name === 'attr' ? `; write ::${name} with two colons` : '';
      throw new Fault(`there is no pseudo-class :${name}${hasArguments ? '()' : ''}${hint}`, at);
    }
    if (hasArguments) reader.close(')');
    compound.conditions.push(condition);
  }

  #plain(name: string): Expression | undefined {
    const [, place, among] = /^(first|last|only)-(child|of-type)$/.exec(name) ?? [];
    if (!among) return stateCondition(name);
    const ends = place === 'only' ? [false, true] : [place === 'last'];
    return { type: 'and', operands: ends.map((fromEnd) => nth(among === 'of-type', FIRST, fromEnd)) };
  }

  #functional(name: string): Expression | undefined {
    const reader = this.#reader;
    const any = (item: () => Expression): Expression => ({ type: 'or', operands: this.#list(item) });
    if (name === 'contains') return call('contains', path(), constant(reader.value('a string')));
    if (name === 'lang') return call('lang', constant(reader.value('a language')));
    if (name === 'has') return any(() => path(...finding(this.#complex(true), 'descendant')));
    if (name === 'not')
      return call(
        'not',
        any(() => matching(this.#complex(false))),
      );
    if (name === 'is' || name === 'where' || name === 'matches') return any(() => matching(this.#complex(false)));
    const [, last, among] = /^nth-(last-)?(child|of-type)$/.exec(name) ?? [];
    if (!among) return undefined;
    const { at } = reader;
    const series = parseSeries(reader.match(/[^)]*/y)![0]);
    if (!series) throw new Fault('expected a position such as 3, odd or 2n+1', at);
    return nth(among === 'of-type', series, last !== undefined);
  }
}

/** The XPath that selects what the CSS does in parsel, so both run on one engine. Throws a `Fault`. */
export function translateCss(source: string): Expression {
  return new Translator(source).translate();
}
