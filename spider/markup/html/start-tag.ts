import { ATTRIBUTE, codeOf, type Tree } from '../tree.js';
import { decodeValue } from '../values.js';
import { TOKEN_SIZE } from './scanner.js';

/** The start tag that is being processed: a view of the scanner's tokens. */
export class StartTag {
  tokens: Int32Array = new Int32Array(0);
  at = 0;
  /** By name, the last element that got such an attribute. Of two with one name, the first counts. */
  #lastOwners: Int32Array = new Int32Array(512);

  constructor(readonly tree: Tree) {}

  get isSelfClosing(): boolean {
    return this.tokens[this.at + 2] === 1;
  }

  get hasAttributes(): boolean {
    return this.tokens[this.at + 1]! > 0;
  }

  /** The token after the tag's attributes. */
  get end(): number {
    return this.at + (this.tokens[this.at + 1]! + 1) * TOKEN_SIZE;
  }

  /** Adds the attributes to the element that the tree has just got. */
  appendAttributes(element: number): void {
    const { tokens, tree, end } = this;
    for (let at = this.at + TOKEN_SIZE; at < end; at += TOKEN_SIZE) {
      const code = tokens[at]!;
      const name = code >> 3;
      if (name >= this.#lastOwners.length) this.#grow(name);
      if (this.#lastOwners[name] === element) continue;
      this.#lastOwners[name] = element;
      tree.append(code, element, tokens[at + 1]!, tokens[at + 2]!);
    }
  }

  *attributes(): Generator<[code: number, start: number, end: number]> {
    const { tokens, end } = this;
    for (let at = this.at + TOKEN_SIZE; at < end; at += TOKEN_SIZE)
      yield [tokens[at]!, tokens[at + 1]!, tokens[at + 2]!];
  }

  attribute(name: string): string | undefined {
    const wanted = codeOf(ATTRIBUTE, this.tree.idOf(name));
    for (const [code, start, end] of this.attributes()) {
      if (code === wanted) return decodeValue(this.tree.source, start, end, 'attribute');
    }
    return undefined;
  }

  #grow(name: number): void {
    const grown = new Int32Array(name * 2);
    grown.set(this.#lastOwners);
    this.#lastOwners = grown;
  }
}
