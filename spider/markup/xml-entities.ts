import { MarkupError } from './errors.js';
import { entities } from './tree.js';

/** A document's own entities may add this many characters, plus `EXPANSION_RATIO` for each of its bytes. */
const EXPANSION_FLOOR = 1_000_000;
const EXPANSION_RATIO = 5;
const MAX_ENTITY_DEPTH = 16;

const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const REFERENCE = /&(#?[^\s&;<>=#]{1,64});/g;
const DECLARATION = /<!--[\s\S]*?(?:-->|$)|<!ENTITY\s+([^\s%"']+)\s+(?:"([^"]*)"|'([^']*)')/g;

/**
 * Replaces references in XML text. An entity that the document declares becomes text; an external one is never
 * fetched, and stays as written. HTML's names are known too, and a bare `&` is kept, because feeds are full of both.
 */
export class XmlEntities {
  readonly #declared = new Map<string, string>();
  readonly #limit: number;
  #spent = 0;

  constructor(documentBytes: number) {
    this.#limit = EXPANSION_FLOOR + documentBytes * EXPANSION_RATIO;
  }

  declare(doctype: string): void {
    for (const [, name, doubleQuoted, singleQuoted] of doctype.matchAll(DECLARATION)) {
      if (name && !this.#declared.has(name)) this.#declared.set(name, doubleQuoted ?? singleQuoted!);
    }
  }

  expand(text: string, depth: number = 0): string {
    if (!text.includes('&')) return text;
    return text.replace(REFERENCE, (reference, name: string) => {
      const predefined = PREDEFINED.get(name);
      if (predefined) return predefined;
      const value = this.#declared.get(name);
      if (value === undefined) return entities().decodeHTMLStrict(reference);
      this.#spent += value.length + 1;
      if (depth === MAX_ENTITY_DEPTH) {
        throw new MarkupError(`nests the entity ${reference} more than ${MAX_ENTITY_DEPTH} deep, which is the limit.`);
      }
      if (this.#spent > this.#limit) {
        throw new MarkupError(
          `has entities that expand to more than ${this.#limit} characters, the limit for its size.`,
        );
      }
      return this.expand(value, depth + 1);
    });
  }
}
