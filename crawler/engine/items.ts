import { inspect } from 'node:util';
import type { Response } from '../../spider/http/response.js';
import { InvalidItem, validateItem } from '../../spider/items/item.js';
import type { Logger } from '../../spider/spider.js';
import type { Page } from '../commit/page.js';
import { CloseSpider, DropItem, toError } from '../errors.js';
import { causeOf } from '../failures/errors.js';
import { seenKey } from '../fingerprint.js';
import { describeError } from '../log/describe.js';
import { itemWriter, UnstorableItem } from '../pipelines/item-json.js';
import type { ItemContext, Pipeline } from '../plugins/interfaces.js';
import { type Item, isPromise } from '../signals.js';
import type { Admission } from './admission.js';
import type { Core } from './core.js';

/** Set when there is something to wait for. Most items pass without a promise. */
type Progress = PromiseLike<void> | undefined;

type Step = (item: Item, page: Page, response: Response | undefined) => unknown;

const describe = (item: Item): string =>
  inspect(item, { depth: 2, breakLength: Infinity, maxStringLength: 200, maxArrayLength: 10 }).slice(0, 2000);
const from = (response: Response | undefined): string => (response ? ` from ${response}` : '');

/** Takes each item through validation and the pipelines, and into its page. */
export class ItemFlow {
  readonly #steps: Step[];
  readonly #logger: Logger;
  readonly #toJson: (item: object, response?: Response) => string;

  constructor(
    private readonly core: Core,
    private readonly admission: Admission,
    pipelines: readonly Pipeline[],
  ) {
    this.#logger = core.log.logger('scraper');
    this.#toJson = itemWriter(core.settings, core.stats, this.#logger);
    this.#steps = [(item) => validateItem(item, core.spider.itemSchema)];
    for (const pipeline of pipelines.filter(({ processItem }) => processItem)) {
      this.#steps.push((item, page, response) => pipeline.processItem!(item, this.#contextOf(page, response)));
    }
  }

  /** Never throws or rejects. */
  process(item: object, page: Page, response: Response | undefined): void {
    const progress = this.#advance(item as Item, 0, page, response);
    if (progress) page.itemsInFlight.add(progress);
  }

  #contextOf(page: Page, response: Response | undefined): ItemContext {
    const firstSeen = (key: string): Promise<boolean> => this.admission.claimItem(page, seenKey('item', String(key)));
    return { spider: this.core.spider, response, firstSeen };
  }

  #advance(given: Item, firstStep: number, page: Page, response: Response | undefined): Progress {
    const { stats, life, steps } = this.core;
    if (life.abandoned.aborted) return undefined;
    let item = given;
    try {
      for (let index = firstStep; index < this.#steps.length; index++) {
        const result = steps.run(page, () => this.#steps[index]!(item, page, response));
        if (isPromise(result)) {
          return steps.wait(page, result, true).then(
            (next) => stats.charge(page.tally, () => this.#advance((next ?? item) as Item, index + 1, page, response)),
            (error) => stats.charge(page.tally, () => this.#refuse(item, toError(error), page, response)),
          );
        }
        item = (result ?? item) as Item;
      }
      return this.#accept(item, page, response);
    } catch (error) {
      return this.#refuse(item, toError(error), page, response);
    }
  }

  #accept(item: Item, page: Page, response: Response | undefined): Progress {
    const { stats, signals, log } = this.core;
    const json = this.#toJson(item, response);
    this.admission.addItem(page, json);
    stats.incValue('item_scraped_count');
    if (log.debugging)
      this.#logger.debug(`Scraped${from(response)}: ${json.slice(0, 1000)}${json.length > 1000 ? '…' : ''}`);
    return signals.deliver('itemScraped', { item, json, response });
  }

  #refuse(item: Item, error: Error, page: Page, response: Response | undefined): Progress {
    const { stats, signals, life } = this.core;
    if (life.abandoned.aborted) return undefined;
    if (error instanceof CloseSpider) {
      page.closes ??= error.reason;
      life.close(error.reason);
    }
    if (error instanceof DropItem || error instanceof CloseSpider) {
      stats.incValue('item_dropped_count');
      stats.incValue(`item_dropped_reasons_count/${error.name === 'DropItem' ? error.constructor.name : error.name}`);
      const level = error.name === 'DuplicateItem' ? 'debug' : 'warning';
      this.#logger[level](`Dropped an item${from(response)}: ${error.message}\n${describe(item)}`);
      return signals.deliver('itemDropped', { item, error, response });
    }
    page.failure ??= { cause: causeOf(error, 'pipeline'), error };
    if (error instanceof InvalidItem || error instanceof UnstorableItem) {
      stats.incValue('item_invalid_count');
      this.#logger.error(`An item${from(response)} is invalid: ${error.message}\n${describe(item)}`);
    } else {
      stats.incValue('item_error_count');
      this.#logger.error(`A pipeline failed on an item${from(response)}: ${describeError(error)}\n${describe(item)}`);
    }
    return signals.deliver('itemError', { item, error, response });
  }
}
