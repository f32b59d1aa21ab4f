import { NAMESPACE, type Tree } from '../markup/tree.js';
import { stringValue } from './boolean-attributes.js';
import type { Comparison } from './syntax.js';

/** Nodes in document order, each once. A set may be shared, so it is never changed once it is returned. */
export type NodeSet = readonly number[];
export type Value = NodeSet | string | number | boolean;
type Scalar = Exclude<Value, NodeSet>;

export type XPathVariables = Readonly<Record<string, string | number | boolean>>;

/** One evaluation of an expression. */
export interface Run {
  tree: Tree;
  variables: XPathVariables | undefined;
  namespaces: Readonly<Record<string, string>> | undefined;
  /** What parts of the expression remember during this evaluation, each in the slot that it got when compiled. */
  memory: unknown[];
}

export type Evaluate<T = Value> = (run: Run, node: number, position: number, size: number) => T;

export const NO_NODES: NodeSet = [];

/** Puts nodes in document order and removes repeats. It may reorder its argument. */
export function inDocumentOrder(tree: Tree, nodes: number[]): NodeSet {
  const hasNamespaceNodes = tree.size > tree.end(0);
  if (!hasNamespaceNodes && nodes.every((node, index) => index === 0 || nodes[index - 1]! < node)) return nodes;
  // A namespace node is stored after the document, and belongs right after its element.
  const place = (node: number): number => (tree.kind(node) === NAMESPACE ? tree.parent(node) + 0.5 : node);
  nodes.sort(hasNamespaceNodes ? (a, b) => place(a) - place(b) || a - b : (a, b) => a - b);
  return nodes.filter((node, index) => index === 0 || nodes[index - 1] !== node);
}

/** XPath writes no exponent. */
function formatNumber(value: number): string {
  const [mantissa, exponent] = String(Math.abs(value)).split('e') as [string, string?];
  if (exponent === undefined) return String(value);
  const digits = mantissa.replace('.', '');
  const power = Number(exponent);
  return (value < 0 ? '-' : '') + (power > 0 ? digits.padEnd(power + 1, '0') : `0.${'0'.repeat(-power - 1)}${digits}`);
}

export function stringOf(tree: Tree, value: Value): string {
  if (typeof value === 'object') return value.length > 0 ? stringValue(tree, value[0]!) : '';
  return typeof value === 'number' ? formatNumber(value) : String(value);
}

const NUMBER = /^[ \t\r\n]*-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[ \t\r\n]*$/;

function scalarNumber(value: Scalar): number {
  return typeof value !== 'string' || NUMBER.test(value) ? Number(value) : Number.NaN;
}

export function numberOf(tree: Tree, value: Value): number {
  return scalarNumber(typeof value === 'object' ? stringOf(tree, value) : value);
}

export function booleanOf(value: Value): boolean {
  return typeof value === 'object' ? value.length > 0 : Boolean(value);
}

function compareScalars(operator: Comparison, left: Scalar, right: Scalar): boolean {
  if (operator === '=' || operator === '!=') {
    let equal = left === right;
    if (typeof left === 'boolean' || typeof right === 'boolean') equal = Boolean(left) === Boolean(right);
    else if (typeof left !== typeof right) equal = scalarNumber(left) === scalarNumber(right);
    return equal === (operator === '=');
  }
  const a = scalarNumber(left);
  const b = scalarNumber(right);
  if (operator === '<') return a < b;
  if (operator === '>') return a > b;
  return operator === '<=' ? a <= b : a >= b;
}

/** All that a comparison needs to know of a set. */
interface Summary {
  texts: Set<string>;
  least: number;
  greatest: number;
}

/** A large set is usually the same one for every node that a predicate tests, so it is summarised once. */
const summaries = new WeakMap<NodeSet, Summary>();
const SMALL_SET = 4;

function summarize(tree: Tree, nodes: NodeSet): Summary {
  let summary = summaries.get(nodes);
  if (!summary) {
    const texts = new Set(nodes.map((node) => stringValue(tree, node)));
    const numbers = [...texts].map(scalarNumber).filter((number) => !Number.isNaN(number));
    numbers.sort((a, b) => a - b);
    summary = { texts, least: numbers[0] ?? Number.NaN, greatest: numbers.at(-1) ?? Number.NaN };
    summaries.set(nodes, summary);
  }
  return summary;
}

const MIRRORED = { '=': '=', '!=': '!=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

/** Whether any node of the set, on the left, stands so to the text on the right. */
function compareSetToText(tree: Tree, operator: Comparison, nodes: NodeSet, text: string): boolean {
  if (nodes.length <= SMALL_SET) return nodes.some((node) => compareScalars(operator, stringValue(tree, node), text));
  const { texts, least, greatest } = summarize(tree, nodes);
  if (operator === '=') return texts.has(text);
  if (operator === '!=') return texts.size > 1 || !texts.has(text);
  return compareScalars(operator, operator.startsWith('<') ? least : greatest, text);
}

export function compare(tree: Tree, operator: Comparison, left: Value, right: Value): boolean {
  if (typeof left !== 'object') {
    return typeof right === 'object'
      ? compare(tree, MIRRORED[operator], right, left)
      : compareScalars(operator, left, right);
  }
  if (typeof right === 'boolean') return compareScalars(operator, left.length > 0, right);
  if (typeof right === 'string') return compareSetToText(tree, operator, left, right);
  if (typeof right === 'number') return left.some((node) => compareScalars(operator, stringValue(tree, node), right));
  if (right.length > left.length) return compare(tree, MIRRORED[operator], right, left);
  return right.some((node) => compareSetToText(tree, operator, left, stringValue(tree, node)));
}
