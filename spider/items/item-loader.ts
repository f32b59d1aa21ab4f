import { inspect } from 'node:util';
import type { Response } from '../http/response.js';
import { camelCase } from '../ported.js';
import { extractMatches } from '../selectors/extract.js';
import type { Selector, SelectorList, XPathOptions } from '../selectors/selector.js';
import { listOf, type Pattern } from '../text/pattern.js';
import { identity, type LoaderContext, type Processor, toList } from './processors.js';

export interface ItemLoaderOptions<Item extends object = Record<string, unknown>> {
  /** The item to fill. What it holds already counts as collected. */
  item?: Partial<Item>;
  selector?: Selector | SelectorList;
  /** Gives the selector, if there is none. */
  response?: Response;
  context?: LoaderContext;
}

/** After the values: processors for this call alone, and last `{ re }` to take matches first. */
type Steps = (Processor | { re?: Pattern; variables?: XPathOptions })[];
type Queries = string | readonly string[];
/** Null takes an object, and spreads it over the fields that it names. */
type Field<Item> = (keyof Item & string) | null;

const IDENTITY = identity();

const isEmpty = (value: unknown): boolean => value === undefined || value === null;

/**
 * Collects values for the fields of an item, and cleans them. A value passes its field's input processor as it is added,
 * and the collected list passes the output processor in `loadItem`. A subclass gives the field `name` its processors as
 * `nameIn` and `nameOut`.
 */
export class ItemLoader<Item extends object = Record<string, unknown>> {
  defaultInputProcessor: Processor = IDENTITY;
  defaultOutputProcessor: Processor = IDENTITY;
  /** Makes the item when none is given, such as a type from `defineItem`. */
  defaultItemType: () => object = () => ({});
  readonly context: LoaderContext;
  readonly selector: Selector | SelectorList | undefined;
  #parent: ItemLoader<Item> | undefined;
  #item: object | undefined;
  #values = new Map<string, unknown[]>();

  constructor({ item, selector, response, context, ...others }: ItemLoaderOptions<Item> = {}) {
    this.selector = selector ?? response?.selector;
    this.#item = item;
    this.context = { ...others, ...context, response, selector: this.selector };
    Object.defineProperty(this.context, 'item', { get: () => this.item });
    for (const [field, value] of Object.entries(item ?? {})) this.#values.set(field, [...toList(value)]);
  }

  /** The item that `loadItem` fills. */
  get item(): Item {
    this.#item ??= this.#parent?.item ?? this.defaultItemType();
    return this.#item as Item;
  }

  addValue(field: Field<Item>, value: unknown, ...steps: Steps): this {
    return this.#store(field, this.getValue(value, ...steps), false);
  }

  replaceValue(field: Field<Item>, value: unknown, ...steps: Steps): this {
    return this.#store(field, this.getValue(value, ...steps), true);
  }

  /** The value after the given steps. Nothing is collected. */
  getValue(value: unknown, ...steps: Steps): unknown {
    const pattern = steps.find((step) => typeof step === 'object')?.re;
    let result = pattern === undefined ? value : toList(value).flatMap((text) => extractMatches(pattern, String(text)));
    for (const step of steps) {
      if (typeof step === 'function' && !isEmpty(result)) result = step(result, this.context);
    }
    return result;
  }

  addCss(field: Field<Item>, css: Queries, ...steps: Steps): this {
    return this.#store(field, this.getCss(css, ...steps), false);
  }

  replaceCss(field: Field<Item>, css: Queries, ...steps: Steps): this {
    return this.#store(field, this.getCss(css, ...steps), true);
  }

  getCss(css: Queries, ...steps: Steps): unknown {
    return this.getValue(
      listOf(css).flatMap((each) => this.#scope().css(each).getAll()),
      ...steps,
    );
  }

  addXpath(field: Field<Item>, xpath: Queries, ...steps: Steps): this {
    return this.#store(field, this.getXpath(xpath, ...steps), false);
  }

  replaceXpath(field: Field<Item>, xpath: Queries, ...steps: Steps): this {
    return this.#store(field, this.getXpath(xpath, ...steps), true);
  }

  getXpath(xpath: Queries, ...steps: Steps): unknown {
    const variables = steps.find((step) => typeof step === 'object')?.variables;
    return this.getValue(
      listOf(xpath).flatMap((each) => this.#scope().xpath(each, variables).getAll()),
      ...steps,
    );
  }

  /** A loader of the same class that selects inside a part of the page, and fills the same item. */
  nestedCss(css: string, context?: LoaderContext): this {
    return this.#nested(this.#scope().css(css), context);
  }

  nestedXpath(xpath: string, context?: LoaderContext): this {
    return this.#nested(this.#scope().xpath(xpath), context);
  }

  getCollectedValues(field: keyof Item & string): unknown[] {
    return this.#values.get(field) ?? [];
  }

  getOutputValue(field: keyof Item & string): unknown {
    return this.#process(field, 'Out', this.getCollectedValues(field));
  }

  /** The item, with every field that has an output. */
  loadItem(): Item {
    const { item } = this;
    for (const field of this.#values.keys()) {
      const value = this.getOutputValue(field as keyof Item & string);
      if (!isEmpty(value))
        Object.defineProperty(item, field, { value, writable: true, enumerable: true, configurable: true });
    }
    return item;
  }

  /** Called when the loader is yielded in the place of its item. */
  toJSON(): unknown {
    throw new TypeError(`A ${this.constructor.name} cannot be stored. Call loadItem() on it.`);
  }

  #scope(): Selector | SelectorList {
    if (this.selector) return this.selector;
    throw new Error(`${this.constructor.name} has nothing to select from. Make it with { response } or { selector }.`);
  }

  #nested(selector: SelectorList, context: LoaderContext | undefined): this {
    const Class = this.constructor as new (options: ItemLoaderOptions<Item>) => this;
    const nested = new Class({
      selector,
      response: this.context.response as Response,
      context: { ...this.context, ...context },
    });
    nested.defaultInputProcessor = this.defaultInputProcessor;
    nested.defaultOutputProcessor = this.defaultOutputProcessor;
    nested.#parent = this;
    nested.#values = this.#values;
    return nested;
  }

  /** Python's spellings, and static members, count too: they would otherwise be passed over in silence. */
  #processorOf(field: string, stage: 'In' | 'Out'): Processor {
    const member = (name: string): Processor | undefined =>
      Reflect.get(this, name) ?? Reflect.get(this.constructor, name);
    const own = member(field + stage) ?? member(`${field}_${stage.toLowerCase()}`) ?? member(camelCase(field) + stage);
    const general = own ?? this[`default${stage}putProcessor`];
    if (general !== IDENTITY) return general;
    const name = `default_${stage.toLowerCase()}put_processor`;
    return member(name) ?? Reflect.get(this.constructor, camelCase(name)) ?? IDENTITY;
  }

  #process(field: string, stage: 'In' | 'Out', values: unknown[]): unknown {
    const processor = this.#processorOf(field, stage);
    try {
      const result = processor.call(this, values, this.context);
      if (typeof result === 'function') throw new TypeError('it gave a function. Call it, as in takeFirst().');
      return result;
    } catch (cause) {
      // These end a crawl or drop an item, and are told by their class.
      if (/^(?:DropItem|CloseSpider)$/.test((cause as Error)?.name)) throw cause;
      const subject = `The ${stage.toLowerCase()}put processor of "${field}" failed on ${inspect(values, { maxStringLength: 80 })}`;
      throw new Error(`${subject}: ${(cause as Error)?.message ?? cause}`, { cause });
    }
  }

  #store(field: string | null, value: unknown, replacing: boolean): this {
    if (isEmpty(value)) return this;
    if (field === null) {
      for (const [name, inner] of Object.entries(value as object)) this.#store(name, inner, replacing);
      return this;
    }
    if (replacing) this.#values.delete(field);
    const added = toList(this.#process(field, 'In', toList(value)));
    if (added.length > 0) this.#values.set(field, (this.#values.get(field) ?? []).concat(added));
    return this;
  }
}
