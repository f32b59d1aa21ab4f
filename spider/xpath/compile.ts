import { NONE } from '../markup/tree.js';
import {
  elementsNamed,
  functionNamed,
  isPositional,
  namedAttribute,
  onlyStep,
  positionLimit,
  Reach,
  reachOf,
  simplify,
  typeOf,
} from './analysis.js';
import { hasValue, stringValue } from './boolean-attributes.js';
import type { ValueType } from './functions.js';
import { View } from './implied.js';
import { mayContain } from './prefilter.js';
import { applyPredicate, CompiledStep } from './step.js';
import { type Arithmetic, type Expression, Fault, type Step } from './syntax.js';
import {
  booleanOf,
  compare,
  type Evaluate,
  inDocumentOrder,
  type NodeSet,
  numberOf,
  stringOf,
  type Value,
} from './values.js';

type Of<Type extends Expression['type']> = Extract<Expression, { type: Type }>;

const ARITHMETIC: Readonly<Record<Arithmetic, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  mod: (a, b) => a % b,
};
const CONTEXT_NODE: Expression = { type: 'path', start: 'context', steps: [], at: 0 };

/** Counts for all of a node's siblings at once, and remembers. */
function countNamesakes(after: boolean, slot: number, view: View): Evaluate<number> {
  return ({ tree, memory }, node) => {
    memory[slot] ??= new Map();
    const counts = memory[slot] as Map<number, number>;
    if (!counts.has(node)) {
      const siblings: number[] = [];
      const parent = view.parent(tree, node);
      for (let each = view.childFrom(tree, parent, parent + 1); each !== NONE; each = view.nextSibling(tree, each))
        siblings.push(each);
      const seen = new Map<number, number>();
      for (const sibling of after ? siblings.reverse() : siblings) {
        const count = seen.get(tree.code(sibling)) ?? 0;
        counts.set(sibling, count);
        seen.set(tree.code(sibling), count + 1);
      }
    }
    return counts.get(node)!;
  };
}

function unite(operands: Evaluate<NodeSet>[]): Evaluate<NodeSet> {
  return (run, node, position, size) =>
    inDocumentOrder(run.tree, ([] as number[]).concat(...operands.map((each) => each(run, node, position, size))));
}

/** Turns an expression into nested closures, once, with the conversions between types decided beforehand. */
class Compiler {
  #slots = 0;
  #predicateDepth = 0;
  #view = View.AS_WRITTEN;

  /** Each side of a `|`, or of a comma in CSS, sees the implied parts of a table that it names itself. */
  whole(expression: Expression, context: readonly string[]): Evaluate {
    const viewed = (part: Expression): Expression => {
      this.#view = View.AS_WRITTEN.showing([...context, ...elementsNamed(part)]);
      return part;
    };
    if (expression.type !== 'union') return this.value(viewed(expression));
    return unite(expression.operands.map((operand) => this.#nodes(viewed(operand), '"|"', expression.at)));
  }

  value(expression: Expression): Evaluate {
    return this.#shared(expression, this.#value(expression));
  }

  /** Inside a predicate, a part that is the same for every node, or for siblings, is evaluated once for them. */
  #shared<T>(expression: Expression, evaluate: Evaluate<T>): Evaluate<T> {
    if (this.#predicateDepth === 0 || expression.type === 'constant' || expression.type === 'variable') return evaluate;
    const reach = reachOf(expression);
    if (reach === Reach.Context) return evaluate;
    const slot = this.#slots++;
    return (run, node, position, size) => {
      run.memory[slot] ??= new Map();
      const values = run.memory[slot] as Map<number, T>;
      const key = reach === Reach.Parent ? run.tree.parent(node) : 0;
      if (!values.has(key)) values.set(key, evaluate(run, node, position, size));
      return values.get(key)!;
    };
  }

  #value(expression: Expression): Evaluate {
    switch (expression.type) {
      case 'constant':
        return () => expression.value;
      case 'variable':
        return this.#variable(expression);
      case 'call':
        return this.#call(expression);
      case 'native':
        return (run, node) => expression.matches(run.tree, node);
      case 'namesakes':
        return countNamesakes(expression.after, this.#slots++, this.#view);
      case 'and':
      case 'or':
        return this.#logical(expression.type === 'or', expression.operands);
      case 'compare':
        return this.#compare(expression);
      case 'arithmetic': {
        const [left, right] = [this.#number(expression.left), this.#number(expression.right)];
        const operate = ARITHMETIC[expression.operator];
        return (run, node, position, size) =>
          operate(left(run, node, position, size), right(run, node, position, size));
      }
      case 'union':
        return unite(expression.operands.map((operand) => this.#nodes(operand, '"|"', expression.at)));
      case 'filter': {
        const source = this.#nodes(expression.source, 'a predicate', expression.at);
        const predicates = this.#inPredicate(() => expression.predicates.map((predicate) => this.value(predicate)));
        return (run, node, position, size) =>
          predicates.reduce<NodeSet>(
            (nodes, each) => applyPredicate(run, nodes, each),
            source(run, node, position, size),
          );
      }
      case 'path':
        return this.#path(expression, Number.POSITIVE_INFINITY);
    }
  }

  #variable({ name, at }: Of<'variable'>): Evaluate {
    return ({ variables }) => {
      const value = variables?.[name];
      if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') return value;
      throw new Fault(`$${name} needs a string, a number or a boolean, as in xpath(query, { ${name}: 'value' })`, at);
    };
  }

  #logical(decisive: boolean, expressions: Expression[]): Evaluate<boolean> {
    const operands = expressions.map((operand) => this.#boolean(operand));
    if (operands.length === 1) return operands[0]!;
    return (run, node, position, size) => {
      for (const operand of operands) if (operand(run, node, position, size) === decisive) return decisive;
      return !decisive;
    };
  }

  #compare({ operator, left, right }: Of<'compare'>): Evaluate<boolean> {
    const attribute = namedAttribute(left);
    if (attribute && operator === '=' && right.type === 'constant' && typeof right.value === 'string') {
      const [step, wanted] = [this.#step(attribute), right.value];
      const mayHaveIt = mayContain(wanted);
      return (run, node) => {
        const found = step.attributeOf(run, node);
        return found !== NONE && mayHaveIt(run.tree, found) && hasValue(run.tree, found, wanted);
      };
    }
    const [a, b] = [this.value(left), this.value(right)];
    return (run, node, position, size) =>
      compare(run.tree, operator, a(run, node, position, size), b(run, node, position, size));
  }

  #call({ name, args, at }: Of<'call'>): Evaluate {
    const definition = functionNamed(name);
    if (!definition) throw new Fault(`XPath 1.0 has no function ${name}()`, at);
    const { arity, takes, call } = definition;
    if (args.length < arity[0] || args.length > arity[1]) {
      const wanted = arity[0] === arity[1] ? arity[0] : `${arity[0]} or ${arity[1] > arity[0] + 1 ? 'more' : arity[1]}`;
      throw new Fault(`${name}() takes ${wanted} argument${wanted === 1 ? '' : 's'}, and got ${args.length}`, at);
    }
    const counted = name === 'count' ? onlyStep(args[0]!) : undefined;
    if (counted) {
      const step = this.#step(counted);
      return (run, node) => step.count(run, node);
    }
    const searched = name === 'contains' ? namedAttribute(args[0]!) : undefined;
    const part = args[1]?.type === 'constant' && args[1].value;
    if (searched && typeof part === 'string' && part !== '') return this.#attributeContains(searched, part);
    const given = args.length === 0 && definition.defaultsToContext ? [CONTEXT_NODE] : args;
    const compiled = given.map((arg, index) => this.#as(takes[Math.min(index, takes.length - 1)]!, arg, name, at));
    return (run, node, position, size) => {
      const values: Value[] = compiled.map((arg) => arg(run, node, position, size));
      try {
        return call(values as never, run, node, position, size);
      } catch (error) {
        // A regular expression is the one argument that is parsed while the expression runs.
        throw error instanceof SyntaxError ? new Fault(error.message, at) : error;
      }
    };
  }

  /** `contains(@class, "part")`, the most common predicate by far. */
  #attributeContains(attribute: Step, part: string): Evaluate<boolean> {
    const [step, mayHaveIt] = [this.#step(attribute), mayContain(part)];
    return (run, node) => {
      const found = step.attributeOf(run, node);
      return found !== NONE && mayHaveIt(run.tree, found) && stringValue(run.tree, found).includes(part);
    };
  }

  #as(type: ValueType, expression: Expression, name: string, at: number): Evaluate {
    if (type === 'nodes') return this.#nodes(expression, `${name}()`, at);
    if (type === 'string') return this.#string(expression);
    if (type === 'number') return this.#number(expression);
    return type === 'boolean' ? this.#boolean(expression) : this.value(expression);
  }

  #nodes(expression: Expression, user: string, at: number): Evaluate<NodeSet> {
    const evaluate = this.value(expression);
    const type = typeOf(expression);
    if (type === 'nodes') return evaluate as Evaluate<NodeSet>;
    throw new Fault(`${user} needs nodes, and got a ${type === 'any' ? 'variable' : type}`, at);
  }

  #string(expression: Expression): Evaluate<string> {
    const attribute = namedAttribute(expression);
    if (attribute) {
      const step = this.#step(attribute);
      return (run, node) => {
        const found = step.attributeOf(run, node);
        return found === NONE ? '' : stringValue(run.tree, found);
      };
    }
    // Only the first node counts, and one forward step meets it first.
    const isForward = /^(?:child|descendant|following)/.test(onlyStep(expression)?.axis ?? '');
    const evaluate = isForward ? this.#path(expression as Of<'path'>, 1) : this.#value(expression);
    return this.#shared(expression, (run, node, position, size) =>
      stringOf(run.tree, evaluate(run, node, position, size)),
    );
  }

  #number(expression: Expression): Evaluate<number> {
    const evaluate = typeOf(expression) === 'nodes' ? this.#string(expression) : this.value(expression);
    return (run, node, position, size) => numberOf(run.tree, evaluate(run, node, position, size));
  }

  #boolean(expression: Expression): Evaluate<boolean> {
    if (typeOf(expression) === 'boolean') return this.value(expression) as Evaluate<boolean>;
    const attribute = namedAttribute(expression);
    if (attribute) {
      const step = this.#step(attribute);
      return (run, node) => step.attributeOf(run, node) !== NONE;
    }
    const evaluate = expression.type === 'path' ? this.#path(expression, 1) : this.#value(expression);
    return this.#shared(expression, (run, node, position, size) => booleanOf(evaluate(run, node, position, size)));
  }

  /** `limit` lets the last step stop once it has that many nodes. */
  #path({ start, steps, at }: Of<'path'>, limit: number): Evaluate<NodeSet> {
    const source = typeof start === 'object' ? this.#nodes(start, '"/"', at) : undefined;
    const compiled = simplify(steps).map((step) => this.#step(step));
    const last = compiled.pop();
    return (run, node, position, size) => {
      let nodes = source ? source(run, node, position, size) : [start === 'root' ? 0 : node];
      for (const step of compiled) nodes = step.select(run, nodes);
      return last ? last.select(run, nodes, limit) : nodes;
    };
  }

  #inPredicate<T>(compile: () => T): T {
    this.#predicateDepth++;
    const compiled = compile();
    this.#predicateDepth--;
    return compiled;
  }

  #step({ axis, test, predicates }: Step): CompiledStep {
    const first = predicates.findIndex(isPositional);
    const filters = first < 0 ? predicates : predicates.slice(0, first);
    const rest = predicates.slice(filters.length);
    const compiled = this.#inPredicate(() => ({
      filter: filters.length > 0 ? this.#logical(false, filters) : undefined,
      positional: rest.map((predicate) => (isPositional(predicate) ? this.value(predicate) : this.#boolean(predicate))),
      limit: positionLimit(rest[0]),
    }));
    return new CompiledStep(axis, test, compiled, this.#slots++, this.#view);
  }
}

/**
 * Throws a `Fault` for an unknown function or a wrong argument, and so may the result for a missing variable. `context`
 * has the name of the element that it starts from, if that one is only implied.
 */
export function compile(expression: Expression, context: readonly string[] = []): Evaluate {
  return new Compiler().whole(expression, context);
}
