import { setImmediate as nextTurn } from 'node:timers/promises';
import { Request } from '../../spider/http/request.js';
import { Response } from '../../spider/http/response.js';
import { isAsync, type Output, type Outputs } from '../../spider/output.js';
import type { Logger } from '../../spider/spider.js';
import { NotStorable } from '../../spider/storable.js';
import type { Page, PageFailure } from '../commit/page.js';
import { CloseSpider, errorName, toError } from '../errors.js';
import { causeOf } from '../failures/errors.js';
import { describeError } from '../log/describe.js';
import { isPromise } from '../signals.js';
import { type Admission, PART_SIZE } from './admission.js';
import type { Core } from './core.js';
import type { ItemFlow } from './items.js';

/** A long callback has memory checked after this many outputs, and lets timers and sockets in after this long. */
const OUTPUTS_PER_CHECK = 64;
const SLICE_MS = 50;
const PARTS_IN_FLIGHT = 4;

/** Why this is neither a request nor an item, if it is not. */
function faultOf(output: NonNullable<Output>): string | undefined {
  if (typeof output !== 'object') return `a ${typeof output}. Yield a Request, or an object with fields as an item`;
  if (Symbol.iterator in output && !(output instanceof Map))
    return 'a list or a generator. Use yield* to yield each element';
  if (Symbol.asyncIterator in output) return 'an async generator. Use yield* to yield each element';
  if (isPromise(output)) return 'a promise. Make the callback an async generator, and await it';
  // Told by its tag, since naming the global would load Node's own copy of undici.
  if (Reflect.get(output, Symbol.toStringTag) === 'Request')
    return "the Request of fetch(). Import Request from 'dragline'";
  return output instanceof Response ? 'a Response. Yield a Request, or an item' : undefined;
}

const sourceOf = (response: Response | undefined): string =>
  response ? `the callback for ${response.request}` : 'the spider';

export type OutputIterator = Iterator<Output> | AsyncIterator<Output>;

/** Runs the generator's `finally` blocks. It may be waiting for something, so nothing waits for it. */
export function endQuietly(iterator: OutputIterator | undefined): void {
  (async () => iterator?.return?.())().catch(() => {});
}

export function iteratorOf(outputs: Outputs): OutputIterator {
  return isAsync(outputs) ? outputs[Symbol.asyncIterator]() : outputs[Symbol.iterator]();
}

/** Moves what the spider yields into a page, no faster than the pipelines and the store take it. */
export class OutputFlow {
  readonly #logger: Logger;
  readonly #concurrentItems: number;

  constructor(
    private readonly core: Core,
    private readonly admission: Admission,
    private readonly items: ItemFlow,
  ) {
    this.#logger = core.log.logger('scraper');
    this.#concurrentItems = core.settings.get('CONCURRENT_ITEMS');
  }

  /** Rejects with the iteration's error. If the crawl halts before the outputs end, this never settles. */
  async consume(page: Page, outputs: Outputs, response: Response | undefined): Promise<void> {
    const iterator = iteratorOf(outputs);
    try {
      await this.#drain(page, iterator, response);
    } catch (error) {
      // After a timeout or a crash the generator has not ended by itself.
      endQuietly(iterator);
      throw error;
    }
  }

  async #drain(page: Page, iterator: OutputIterator, response: Response | undefined): Promise<void> {
    const { stats, life, memory, steps } = this.core;
    const advance = (): ReturnType<OutputIterator['next']> => iterator.next();
    let sliceEnd = performance.now() + SLICE_MS;
    for (let count = 1; ; count++) {
      const next = steps.run(page, advance);
      const step = isPromise(next) ? await steps.wait(page, next) : next;
      if (step.done) return;
      if (life.abandoned.aborted) return this.#leave(iterator);
      stats.charge(page.tally, () => this.#take(page, step.value, response));

      if (page.candidateSize >= PART_SIZE) await this.admission.spillRequests(page);
      if (page.itemsInFlight.count >= this.#concurrentItems) await page.itemsInFlight.below(this.#concurrentItems);
      if (page.partsInFlight.count >= PARTS_IN_FLIGHT) await page.partsInFlight.below(PARTS_IN_FLIGHT);
      if (count % OUTPUTS_PER_CHECK === 0) {
        memory.check();
        if (life.isHalted) return this.#leave(iterator);
      }
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      sliceEnd = performance.now() + SLICE_MS;
    }
  }

  /** Waits for the page's items, and hands it to the committer. */
  async finish(page: Page, request?: Request): Promise<void> {
    if (page.itemsInFlight.count > 0) await page.itemsInFlight.below(1);
    const told = request && this.core.signals.deliver('pageFinished', { request, response: page.visit?.response });
    if (told) await told;
    if (page.crash && !page.failure)
      this.report(page.crash, sourceOf(page.visit?.response), page, page.visit?.response);
    await this.admission.seal(page);
  }

  /** Lists as failed a page that had finished when something that it left running crashed. */
  failLate({ visit, itemCount, unfiltered }: Page, crash: Error): Promise<void> {
    const page = this.admission.openLoose();
    page.visit = visit;
    const subject = visit ? `what the callback for ${visit.request} left running` : 'the spider';
    this.report(crash, subject, page, undefined, { isFinal: itemCount + unfiltered.length > 0 });
    return this.finish(page);
  }

  /** Logs and counts an error of the spider's code, which fails the page. What it has yielded before is kept. */
  report(
    error: Error,
    subject: string,
    page: Page,
    response: Response | undefined,
    about?: Partial<PageFailure>,
  ): void {
    const { stats, signals, life } = this.core;
    if (life.abandoned.aborted) return;
    if (error instanceof CloseSpider) {
      page.closes ??= error.reason;
      life.close(error.reason);
      return;
    }
    page.failure ??= { cause: causeOf(error, page.visit ? 'callback' : 'start'), error, ...about };
    stats.charge(page.tally, () => {
      this.#logger.error(`Spider error in ${subject}: ${describeError(error)}`);
      stats.incValue('spider_exceptions/count');
      stats.incValue(`spider_exceptions/${errorName(error)}`);
      signals.send('spiderError', { error, response });
    });
  }

  /** The page stays open, so that no commit takes half of it for the whole. */
  #leave(iterator: OutputIterator): Promise<never> {
    endQuietly(iterator);
    return new Promise(() => {});
  }

  #take(page: Page, output: Output, response: Response | undefined): void {
    if (output === undefined || output === null) return;
    page.outputCount++;
    if (output instanceof Request) {
      try {
        this.admission.addRequest(page, output);
      } catch (error) {
        page.failure ??= { cause: page.visit ? 'callback' : 'start', error: toError(error) };
        page.refused = [...(page.refused ?? []), output];
        this.core.stats.incValue('scheduler/unserializable');
        this.#logger.error(
          'A request from %s is refused:',
          sourceOf(response),
          error instanceof NotStorable ? error.message : error,
        );
      }
      return;
    }
    const fault = faultOf(output);
    if (!fault) this.items.process(output, page, response);
    else this.report(new TypeError(`It yielded ${fault}.`), sourceOf(response), page, response);
  }
}
