import { FUNCTIONS, type ValueType, type XPathFunction } from './functions.js';
import type { Expression, Step } from './syntax.js';

export function functionNamed(name: string): XPathFunction | undefined {
  return Object.hasOwn(FUNCTIONS, name) ? FUNCTIONS[name] : undefined;
}

export function typeOf(expression: Expression): ValueType {
  switch (expression.type) {
    case 'constant':
      return typeof expression.value === 'number' ? 'number' : 'string';
    case 'variable':
      return 'any';
    case 'call':
      return functionNamed(expression.name)?.returns ?? 'any';
    case 'arithmetic':
    case 'namesakes':
      return 'number';
    case 'union':
    case 'filter':
    case 'path':
      return 'nodes';
    default:
      return 'boolean';
  }
}

/** The parts that are evaluated in the expression's own context. A predicate has another. */
function operandsOf(expression: Expression): Expression[] {
  if ('operands' in expression) return expression.operands;
  if ('left' in expression) return [expression.left, expression.right];
  if (expression.type === 'call') return expression.args;
  if (expression.type === 'filter') return [expression.source];
  return expression.type === 'path' && typeof expression.start === 'object' ? [expression.start] : [];
}

function namesInStep({ axis, test, predicates }: Step, next: Step | undefined): string[] {
  const names = predicates.flatMap(elementsNamed);
  if (test.type !== 'name' || axis === 'attribute') return names;
  // `table > * > tr` is written for a row group of any name.
  const isRowGroup =
    axis === 'child' &&
    test.local === '*' &&
    predicates.length === 0 &&
    next?.axis === 'child' &&
    next.test.type === 'name' &&
    next.test.local === 'tr';
  return [isRowGroup ? 'tbody' : test.local, ...names];
}

/** The names of the elements that any step of an expression asks for. */
export function elementsNamed(expression: Expression): string[] {
  const parts = [...operandsOf(expression), ...(expression.type === 'filter' ? expression.predicates : [])];
  const steps = expression.type === 'path' ? expression.steps : [];
  return [...parts.flatMap(elementsNamed), ...steps.flatMap((step, index) => namesInStep(step, steps[index + 1]))];
}

const isCall = (expression: Expression, name: string): boolean =>
  expression.type === 'call' && expression.name === name;

function readsPosition(expression: Expression): boolean {
  return isCall(expression, 'position') || isCall(expression, 'last') || operandsOf(expression).some(readsPosition);
}

export function isPositional(predicate: Expression): boolean {
  const type = typeOf(predicate);
  return type === 'number' || type === 'any' || readsPosition(predicate);
}

/** The last position that can pass a predicate such as `[3]` or `[position() < 4]`. */
export function positionLimit(predicate: Expression | undefined): number {
  const bounded =
    predicate?.type === 'compare' && isCall(predicate.left, 'position') && /^[<=]/.test(predicate.operator);
  const bound = bounded ? predicate.right : predicate;
  return bound?.type === 'constant' && typeof bound.value === 'number' ? bound.value : Number.POSITIVE_INFINITY;
}

/** From the least to the most that a value can depend on. */
export const Reach = { Document: 0, Parent: 1, Context: 2 } as const;

/** What an expression's value depends on. One that ignores the context node need not be evaluated for each. */
export function reachOf(expression: Expression): number {
  if (expression.type === 'native' || expression.type === 'namesakes') return Reach.Context;
  if (expression.type === 'path' && expression.start === 'context') {
    return expression.steps[0]?.axis === 'parent' ? Reach.Parent : Reach.Context;
  }
  if (expression.type === 'call') {
    const readsContext = ['position', 'last', 'lang', 'has-class'].includes(expression.name);
    if (readsContext || expression.args.length === 0) return Reach.Context;
  }
  return operandsOf(expression).reduce<number>((most, operand) => Math.max(most, reachOf(operand)), Reach.Document);
}

const isBare = (step: Step, axis: string): boolean =>
  step.axis === axis && step.test.type === 'node' && step.predicates.length === 0;

/** Leaves out `.`, and turns `//name` into one search of the descendants where no position tells them apart. */
export function simplify(steps: Step[]): Step[] {
  const simple: Step[] = [];
  for (const step of steps) {
    const previous = simple.at(-1);
    if (
      previous &&
      isBare(previous, 'descendant-or-self') &&
      step.axis === 'child' &&
      !step.predicates.some(isPositional)
    ) {
      simple[simple.length - 1] = { ...step, axis: 'descendant' };
    } else if (!isBare(step, 'self')) {
      simple.push(step);
    }
  }
  return simple;
}

/** The only step of a path from the context node. */
export function onlyStep(expression: Expression): Step | undefined {
  if (expression.type !== 'path' || expression.start !== 'context') return undefined;
  const steps = simplify(expression.steps);
  return steps.length === 1 ? steps[0] : undefined;
}

/** The step of an expression that is just `@name`. */
export function namedAttribute(expression: Expression): Step | undefined {
  const step = onlyStep(expression);
  const isNamed =
    step?.axis === 'attribute' && step.test.type === 'name' && step.test.local !== '*' && !step.test.namespace;
  return isNamed && step.predicates.length === 0 ? step : undefined;
}
