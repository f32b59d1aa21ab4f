import type { Tree } from '../markup/tree.js';

export const AXES = [
  'ancestor',
  'ancestor-or-self',
  'attribute',
  'child',
  'descendant',
  'descendant-or-self',
  'following',
  'following-sibling',
  'namespace',
  'parent',
  'preceding',
  'preceding-sibling',
  'self',
] as const;
export type Axis = (typeof AXES)[number];

export type NodeTest =
  | {
      type: 'name';
      prefix?: string;
      /** `*` for any. */
      local: string;
      /** CSS can also ask for a name in any namespace, or with its prefix as the document writes it. */
      namespace?: 'any' | 'written';
      at: number;
    }
  | { type: 'node' | 'text' | 'comment' }
  | { type: 'processing-instruction'; target?: string };

export interface Step {
  axis: Axis;
  test: NodeTest;
  predicates: Expression[];
}

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';
export type Arithmetic = '+' | '-' | '*' | 'div' | 'mod';

/** An XPath 1.0 expression. CSS is translated into the same form. `at` is an offset in the source, for errors. */
export type Expression =
  | { type: 'constant'; value: string | number }
  | { type: 'variable'; name: string; at: number }
  | { type: 'call'; name: string; args: Expression[]; at: number }
  | { type: 'and' | 'or'; operands: Expression[] }
  | { type: 'union'; operands: Expression[]; at: number }
  | { type: 'compare'; operator: Comparison; left: Expression; right: Expression }
  | { type: 'arithmetic'; operator: Arithmetic; left: Expression; right: Expression }
  | { type: 'filter'; source: Expression; predicates: Expression[]; at: number }
  | { type: 'path'; start: 'root' | 'context' | Expression; steps: Step[]; at: number }
  /** A condition on the context node, for what CSS says and XPath cannot say quickly. */
  | { type: 'native'; matches: (tree: Tree, node: number) => boolean }
  /** The number of siblings with the context node's own name that stand before it, or after it. */
  | { type: 'namesakes'; after: boolean };

/** A fault at an offset of an expression. `SelectorError` shows it to the user. */
export class Fault extends Error {
  constructor(
    message: string,
    readonly at: number,
  ) {
    super(message);
  }
}

const SHOWN_AROUND = 60;

/** A CSS or XPath expression that cannot be run. Its message points at the place. */
export class SelectorError extends Error {
  override readonly name = 'SelectorError';

  constructor(
    language: 'CSS' | 'XPath',
    readonly expression: string,
    /** The offset of the fault in the expression. */
    readonly position: number,
    problem: string,
  ) {
    const start = Math.max(position - SHOWN_AROUND, 0);
    const shown = expression.slice(start, position + SHOWN_AROUND).replace(/\s/g, ' ');
    super(`Bad ${language} at character ${position + 1}: ${problem}\n  ${shown}\n  ${' '.repeat(position - start)}^`);
  }
}
