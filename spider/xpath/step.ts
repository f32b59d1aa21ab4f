import { asciiLowerCase } from '../markup/names.js';
import {
  ATTRIBUTE,
  COMMENT,
  codeOf,
  ELEMENT,
  INSTRUCTION,
  KIND_MASK,
  NAMESPACE,
  NONE,
  TEXT,
  type Tree,
} from '../markup/tree.js';
import { expandedName } from '../markup/xml.js';
import { XML_NAMESPACE } from '../markup/xml-scanner.js';
import { anchorOf, coveringContexts, followingStart, type Walk, walkOf } from './axes.js';
import { View } from './implied.js';
import { type Axis, Fault, type NodeTest } from './syntax.js';
import { booleanOf, type Evaluate, inDocumentOrder, NO_NODES, type NodeSet, type Run } from './values.js';

/** A step's predicates, split at the first that depends on a node's position. */
export interface Predicates {
  filter: Evaluate<boolean> | undefined;
  positional: Evaluate[];
  /** No node past this position passes the first positional predicate. */
  limit: number;
}

/** What a step remembers during one evaluation. */
interface Memory {
  /** A node passes the test if its code, masked, is `code`, and if `hasName` agrees, when that is set. */
  mask: number;
  code: number;
  hasName: ((node: number) => boolean) | undefined;
  origins: number;
  /** Sideways axes: all nodes that pass, by their parent, or under 0 for the whole document. */
  candidates: Map<number, number[]> | undefined;
  /** Upward axes: whether a node passed the filter. */
  verdicts: Map<number, boolean> | undefined;
}

/** Up to this many origins, walking from each is cheaper than listing the candidates of all. */
const FEW_ORIGINS = 4;
const KINDS = { text: TEXT, comment: COMMENT, 'processing-instruction': INSTRUCTION };

export function applyPredicate(run: Run, nodes: NodeSet, predicate: Evaluate): number[] {
  return nodes.filter((node, index) => {
    const value = predicate(run, node, index + 1, nodes.length);
    return typeof value === 'number' ? value === index + 1 : booleanOf(value);
  });
}

/** The index of the first node that is not below `node`. */
function lowerBound(nodes: NodeSet, node: number): number {
  let low = 0;
  for (let high = nodes.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (nodes[middle]! < node) low = middle + 1;
    else high = middle;
  }
  return low;
}

function looseNameTest(
  tree: Tree,
  { prefix, local, namespace }: Extract<NodeTest, { type: 'name' }>,
  namespaces: Run['namespaces'],
): (node: number) => boolean {
  if (namespace === 'any') return (node) => tree.localName(node) === local;
  const written = `${prefix}:${local}`;
  const registered = namespaces && Object.hasOwn(namespaces, prefix!) && expandedName(namespaces[prefix!]!, local);
  return (node) => tree.qualifiedName(node) === written || tree.name(node) === registered;
}

/** One step of a path. Work that many origins would repeat is done once, which keeps time linear in the page. */
export class CompiledStep {
  readonly #view: View;
  readonly #walk: Walk;
  /** Whether the test would take an element that the view hides. */
  readonly #takesAny: boolean;
  readonly #isReverse: boolean;
  readonly #isSideways: boolean;
  readonly #isUpward: boolean;
  readonly #scansRange: boolean;
  readonly #htmlName: string;

  constructor(
    readonly axis: Axis,
    readonly test: NodeTest,
    readonly predicates: Predicates,
    readonly slot: number,
    view: View,
  ) {
    const name = test.type === 'name' ? test : undefined;
    // A step with a name passes over every other implied part, so `table/tr` holds beside `table/tbody`.
    this.#view = name && name.local !== '*' ? View.AS_WRITTEN.showing([name.local]) : view;
    this.#walk = walkOf(axis, this.#view);
    this.#takesAny = test.type === 'node' || name?.local === '*';
    this.#isUpward = /^(?:parent|ancestor)/.test(axis);
    this.#isSideways = /^(?:following|preceding)/.test(axis);
    this.#isReverse = this.#isUpward || axis.startsWith('preceding');
    this.#scansRange = axis.startsWith('descendant') && test.type !== 'node';
    this.#htmlName = name ? asciiLowerCase(name.prefix ? `${name.prefix}:${name.local}` : name.local) : '';
  }

  /** The step's nodes from all the contexts. With a `limit`, any that many of them will do. */
  select(run: Run, contexts: NodeSet, limit: number = Number.POSITIVE_INFINITY): NodeSet {
    const memory = this.#memory(run);
    if (contexts.length === 0) return NO_NODES;
    const { positional } = this.predicates;
    const found: number[] = [];
    const many = contexts.length > 1;
    for (const origin of many && positional.length === 0
      ? coveringContexts(run.tree, this.axis, contexts, this.#view)
      : contexts) {
      if (found.length >= limit) break;
      if (positional.length === 0) {
        this.#collect(run, memory, origin, found, limit);
        continue;
      }
      let nodes: number[] = [];
      this.#collect(run, memory, origin, nodes, this.predicates.limit);
      for (const predicate of positional) if (nodes.length > 0) nodes = applyPredicate(run, nodes, predicate);
      for (const node of nodes) found.push(node);
    }
    if (found.length < 2) return found;
    if (many) return inDocumentOrder(run.tree, found);
    return this.#isReverse ? found.reverse() : found;
  }

  count(run: Run, origin: number): number {
    const memory = this.#memory(run);
    const listed = this.axis.endsWith('-sibling') && this.predicates.positional.length === 0;
    if (!listed || memory.origins < FEW_ORIGINS) return this.select(run, [origin]).length;
    const candidates = this.#candidates(run, memory, origin);
    return this.#isReverse ? lowerBound(candidates, origin) : candidates.length - lowerBound(candidates, origin + 1);
  }

  /** For a step that is just `@name`: that attribute of the element, or NONE. */
  attributeOf(run: Run, element: number): number {
    return run.tree.findAttribute(element, this.#memory(run).code);
  }

  #memory(run: Run): Memory {
    run.memory[this.slot] ??= this.#resolveTest(run);
    return run.memory[this.slot] as Memory;
  }

  #resolveTest({ tree, namespaces }: Run): Memory {
    const { test, axis } = this;
    const memory: Memory = {
      mask: 0,
      code: 0,
      hasName: undefined,
      origins: 0,
      candidates: undefined,
      verdicts: undefined,
    };
    if (test.type === 'node') return memory;
    let name: string | undefined;
    if (test.type === 'name') {
      memory.code = axis === 'attribute' ? ATTRIBUTE : axis === 'namespace' ? NAMESPACE : ELEMENT;
      if (test.namespace && !tree.isHtml) {
        memory.hasName = looseNameTest(tree, test, namespaces);
      } else {
        // HTML has no namespaces, and a prefix there is part of the name.
        const uri = test.prefix && !tree.isHtml ? this.#namespaceUri(test.prefix, test.at, namespaces) : '';
        if (test.local !== '*') name = tree.isHtml ? this.#htmlName : expandedName(uri, test.local);
        else if (test.prefix) memory.hasName = (node) => tree.namespaceUri(node) === (uri || test.prefix);
      }
    } else {
      memory.code = KINDS[test.type];
      if (test.type === 'processing-instruction') name = test.target;
    }
    memory.mask = name === undefined ? KIND_MASK : -1;
    // Namespace nodes are made during the walk, so their names may be unknown so far.
    if (name !== undefined)
      memory.code = codeOf(memory.code, axis === 'namespace' ? tree.intern(name) : tree.idOf(name));
    return memory;
  }

  #namespaceUri(prefix: string, at: number, namespaces: Run['namespaces']): string {
    if (namespaces && Object.hasOwn(namespaces, prefix)) return namespaces[prefix]!;
    if (prefix === 'xml') return XML_NAMESPACE;
    throw new Fault(
      `the prefix "${prefix}" is unknown. Use registerNamespace(), or removeNamespaces() and no prefix`,
      at,
    );
  }

  /** Whether a node with the right code is selected. */
  #passes(run: Run, memory: Memory, node: number): boolean {
    const { filter } = this.predicates;
    if (memory.hasName?.(node) === false || (this.#takesAny && this.#view.hides(run.tree, node))) return false;
    if (!filter) return true;
    if (!this.#isUpward) return filter(run, node, 1, 1);
    memory.verdicts ??= new Map();
    if (!memory.verdicts.has(node)) memory.verdicts.set(node, filter(run, node, 1, 1));
    return memory.verdicts.get(node)!;
  }

  /** Adds the origin's nodes to `found` in the order of the axis, until it holds `limit`. */
  #collect(run: Run, memory: Memory, origin: number, found: number[], limit: number): void {
    if (this.#scansRange) this.#scan(run, memory, origin, found, limit);
    else if (this.#isSideways && memory.origins++ >= FEW_ORIGINS) this.#pick(run, memory, origin, found, limit);
    else this.#follow(this.#walk, run, memory, origin, found, limit);
  }

  #scan(run: Run, memory: Memory, origin: number, found: number[], limit: number): void {
    const { cells } = run.tree;
    const { mask, code } = memory;
    for (let node = this.axis === 'descendant' ? origin + 1 : origin, end = run.tree.end(origin); node < end; node++) {
      if ((cells[node << 2]! & mask) === code && this.#passes(run, memory, node) && found.push(node) >= limit) return;
    }
  }

  #follow(walk: Walk, run: Run, memory: Memory, origin: number, found: number[], limit: number): void {
    const { tree } = run;
    const { mask, code } = memory;
    for (let node = walk(tree, origin, NONE); node !== NONE; node = walk(tree, origin, node)) {
      if ((tree.code(node) & mask) === code && this.#passes(run, memory, node) && found.push(node) >= limit) return;
    }
  }

  #candidates(run: Run, memory: Memory, origin: number): NodeSet {
    const amongSiblings = this.axis.endsWith('-sibling');
    if (amongSiblings && !run.tree.isChild(origin)) return NO_NODES;
    const scope = amongSiblings ? this.#view.parent(run.tree, origin) : 0;
    memory.candidates ??= new Map();
    let candidates = memory.candidates.get(scope);
    if (!candidates) {
      candidates = [];
      this.#follow(
        walkOf(amongSiblings ? 'child' : 'descendant', this.#view),
        run,
        memory,
        scope,
        candidates,
        Infinity,
      );
      memory.candidates.set(scope, candidates);
    }
    return candidates;
  }

  #pick(run: Run, memory: Memory, origin: number, found: number[], limit: number): void {
    const { tree } = run;
    const candidates = this.#candidates(run, memory, origin);
    if (this.#isReverse) {
      const anchor = anchorOf(tree, origin);
      for (let index = lowerBound(candidates, anchor) - 1; index >= 0 && found.length < limit; index--) {
        if (tree.end(candidates[index]!) <= anchor) found.push(candidates[index]!);
      }
    } else {
      let index = lowerBound(candidates, followingStart(tree, origin));
      while (index < candidates.length && found.length < limit) found.push(candidates[index++]!);
    }
  }
}
