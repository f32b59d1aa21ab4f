import { knownId } from '../markup/names.js';
import { ATTRIBUTE, codeOf, NONE, type Tree } from '../markup/tree.js';
import { stringValue } from '../xpath/boolean-attributes.js';
import { hasWord } from '../xpath/functions.js';
import { parseXPath } from '../xpath/parser.js';
import { mayContain } from '../xpath/prefilter.js';
import type { Axis, Expression, NodeTest, Step } from '../xpath/syntax.js';

const CLASS_CODE = codeOf(ATTRIBUTE, knownId('class'));

export const ANY_ELEMENT: NodeTest = { type: 'name', local: '*', at: 0 };

export const step = (axis: Axis, test: NodeTest, ...predicates: Expression[]): Step => ({ axis, test, predicates });
export const path = (...steps: Step[]): Expression => ({ type: 'path', start: 'context', steps, at: 0 });
export const call = (name: string, ...args: Expression[]): Expression => ({ type: 'call', name, args, at: 0 });
export const constant = (value: string | number): Expression => ({ type: 'constant', value });

export function hasClass(name: string): Expression {
  const mayHaveIt = mayContain(name);
  return {
    type: 'native',
    matches(tree, node) {
      const attribute = tree.findAttribute(node, CLASS_CODE);
      return attribute !== NONE && mayHaveIt(tree, attribute) && hasWord(tree.value(attribute), name);
    },
  };
}

const VALUE_TESTS: Readonly<Record<string, (value: string, wanted: string) => boolean>> = {
  '=': (value, wanted) => value === wanted,
  '~=': (value, wanted) => !/\s/.test(wanted) && hasWord(value, wanted),
  '|=': (value, wanted) => value === wanted || value.startsWith(`${wanted}-`),
  '^=': (value, wanted) => wanted !== '' && value.startsWith(wanted),
  '$=': (value, wanted) => wanted !== '' && value.endsWith(wanted),
  '*=': (value, wanted) => wanted !== '' && value.includes(wanted),
};

export function hasAttributeValue(name: NodeTest, operator: string, wanted: string, ignoreCase: boolean): Expression {
  const attribute = path(step('attribute', name));
  if (operator === '!=') {
    const differs: Expression = { type: 'compare', operator, left: attribute, right: constant('') };
    return wanted === '' ? differs : call('not', hasAttributeValue(name, '=', wanted, ignoreCase));
  }
  if (operator === '=' && !ignoreCase) return { type: 'compare', operator, left: attribute, right: constant(wanted) };
  const test = VALUE_TESTS[operator]!;
  const fold = (text: string): string => (ignoreCase ? text.toLowerCase() : text);
  const mayHaveIt = mayContain(ignoreCase ? '' : wanted);
  const matches = (tree: Tree, node: number): boolean =>
    mayHaveIt(tree, node) && test(fold(stringValue(tree, node)), fold(wanted));
  return path(step('attribute', name, { type: 'native', matches }));
}

/** The positions `step * n + offset`, for n from 0 up. */
export interface Series {
  step: number;
  offset: number;
}

export function parseSeries(text: string): Series | undefined {
  const compact = text.replace(/\s+/g, '').toLowerCase();
  if (compact === 'odd' || compact === 'even') return { step: 2, offset: compact === 'odd' ? 1 : 0 };
  if (/^[+-]?\d+$/.test(compact)) return { step: 0, offset: Number(compact) };
  const match = /^([+-]?)(\d*)n([+-]\d+)?$/.exec(compact);
  return match ? { step: Number(match[1] + (match[2] || '1')), offset: Number(match[3] ?? 0) } : undefined;
}

/** Whether an element's position among its siblings, or those of its own type, is in the series. */
export function nth(ofType: boolean, series: Series, fromEnd: boolean): Expression {
  const siblings = path(step(fromEnd ? 'following-sibling' : 'preceding-sibling', ANY_ELEMENT));
  if (!ofType && series.step === 0 && series.offset === 1) return call('not', siblings);
  const count: Expression = ofType ? { type: 'namesakes', after: fromEnd } : call('count', siblings);
  const past: Expression = { type: 'arithmetic', operator: '-', left: count, right: constant(series.offset - 1) };
  const operator = series.step === 0 ? '=' : series.step > 0 ? '>=' : '<=';
  const reached: Expression = { type: 'compare', operator, left: past, right: constant(0) };
  if (series.step === 0) return reached;
  const remainder: Expression = { type: 'arithmetic', operator: 'mod', left: past, right: constant(series.step) };
  return { type: 'and', operands: [reached, call('not', remainder)] };
}

const CONTROL = 'self::button or self::input or self::select or self::textarea or self::fieldset';
/** A disabled fieldset spares the controls in its first legend. */
const IN_DISABLED_FIELDSET = `count(ancestor::fieldset[@disabled]) >
  count(ancestor::legend[parent::fieldset[@disabled] and not(preceding-sibling::legend)])`;
const DISABLED = `((${CONTROL}) and (@disabled or ${IN_DISABLED_FIELDSET})) or
  ((self::option or self::optgroup) and (@disabled or parent::optgroup[@disabled]))`;
const NEVER = 'false()';

const STATES: Readonly<Record<string, string>> = {
  root: 'not(parent::*)',
  empty: 'not(* or text())',
  link: '@href and (self::a or self::area or self::link)',
  checked: '(self::option and @selected) or (self::input and @checked and (@type = "checkbox" or @type = "radio"))',
  disabled: DISABLED,
  enabled: `(${CONTROL} or self::option or self::optgroup) and not(${DISABLED})`,
  active: NEVER,
  focus: NEVER,
  hover: NEVER,
  target: NEVER,
  visited: NEVER,
};

/** The condition of a pseudo-class that describes an element's state, such as `:checked`. */
export function stateCondition(name: string): Expression | undefined {
  return Object.hasOwn(STATES, name) ? parseXPath(STATES[name]!) : undefined;
}
