import * as library from '../../spider/index.js';
import type { Logger, Spider } from '../../spider/spider.js';
import type { SavedState } from '../crawler.js';

const WARNED = 'engine.warnedFields';
const NOT_WATCHED = ['state', 'args', 'customSettings'];
const SMALL_OBJECT = 32;

/** Whether the spider's own code has a method that can await, and so go on outside its page's step. */
export function hasAsyncCode(spider: Spider): boolean {
  const ours = new Set<unknown>(Object.values(library).map((value) => Reflect.get(Object(value), 'prototype')));
  for (let holder = spider; holder && !ours.has(holder); holder = Object.getPrototypeOf(holder)) {
    const values = Object.values(Object.getOwnPropertyDescriptors(holder)).map(({ value }) => value);
    if (values.some((value) => typeof value === 'function' && value.constructor.name.startsWith('Async'))) return true;
  }
  return false;
}

/** What changes when something is put into the value. */
function lookAt(value: unknown): unknown[] {
  if (Array.isArray(value)) return [value.length];
  if (value instanceof Map || value instanceof Set) return [value.size];
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return [];
  return Object.values(value);
}

export const notShared = (field: string): string =>
  `The spider changed ${field}, and the crawl's other workers do not see that. ` +
  'Pass what later pages need on in cbKwargs, count with this.crawler.stats, or run with one worker.';

/** Warns, once for each field, when a callback keeps something on the spider that a resume would lose. */
export class FieldWatch {
  /** Without `inside` for a table that is too large to compare after every page. */
  readonly #looks = new Map<string, { value: unknown; inside: unknown[] | undefined }>();
  readonly #ignored: Set<string>;

  constructor(
    private readonly spider: Spider,
    private readonly saved: SavedState,
    private readonly logger: Logger,
    /** Whether the crawl has several workers. */
    private readonly isShared: boolean = false,
  ) {
    this.#ignored = new Set([...NOT_WATCHED, ...JSON.parse(saved.get(WARNED) ?? '[]')]);
  }

  /** Takes the fields as they are. What plugins and `startRequests` set, a resume sets again. */
  accept(): void {
    for (const name of Object.keys(this.spider)) {
      if (this.#ignored.has(name)) continue;
      const value = Reflect.get(this.spider, name);
      const look = lookAt(value);
      this.#looks.set(name, { value, inside: look.length > SMALL_OBJECT ? undefined : look });
    }
  }

  /** After a stretch of `startRequests`, which only one of several workers runs. */
  acceptStart(): void {
    if (this.isShared) this.check();
    this.accept();
  }

  check(): void {
    for (const name of Object.keys(this.spider))
      if (!this.#ignored.has(name) && this.#hasChanged(name)) this.#warn(name);
  }

  #hasChanged(name: string): boolean {
    const [value, before] = [Reflect.get(this.spider, name), this.#looks.get(name)];
    if (!before || !Object.is(value, before.value)) return true;
    const { inside } = before;
    if (typeof value !== 'object' || !inside) return false;
    const now = lookAt(value);
    return now.length !== inside.length || now.some((part, index) => !Object.is(part, inside[index]));
  }

  #warn(name: string): void {
    this.#ignored.add(name);
    this.saved.set(WARNED, JSON.stringify([...this.#ignored].slice(NOT_WATCHED.length)));
    this.logger.warning(
      this.isShared
        ? notShared(`this.${name}`)
        : `A callback changed this.${name}, which starts afresh when the crawl resumes after a stop or a crash. ` +
            `If later pages need it, keep it in this.state.${name}, or pass it on in cbKwargs.`,
    );
  }
}
