import { setImmediate as nextTurn } from 'node:timers/promises';
import type { SeenKey } from '../../protocol/commit.js';
import { SAVED, START_PAGE } from '../../protocol/failures.js';
import { Request } from '../../spider/http/request.js';
import type { Output, Outputs } from '../../spider/output.js';
import type { Page } from '../commit/page.js';
import { CloseSpider, SetupError, toError } from '../errors.js';
import { seenKey } from '../fingerprint.js';
import { toJson } from '../pipelines/item-json.js';
import { isPromise } from '../signals.js';
import type { Admission } from './admission.js';
import type { Core } from './core.js';
import { Occurrences } from './occurrences.js';
import { endQuietly, iteratorOf, type OutputFlow, type OutputIterator } from './outputs.js';

/** This many start requests may wait at first. It doubles while slots stay free, since other hosts may come later. */
const FIRST_ALLOWANCE = 128;
const DOUBLING_MS = 250;
const BATCH = 500;
const CATCH_UP_BATCH = 2000;

type Step = { output: Output } | { end: true; error?: Error };

/**
 * Reads `startRequests` as the crawl has room. Each batch is a page, and each output leaves a mark in the seen set, so
 * a resume drops those that are stored.
 */
export class StartRequests {
  #iterator: OutputIterator | undefined;
  /** A step that was asked for and did not come in time for its batch. */
  #late: Promise<Step> | undefined;
  readonly #occurrences = new Occurrences();
  #allowance = FIRST_ALLOWANCE;
  #lastDoubled = performance.now();
  /** The last batch was all stored by an earlier run. */
  #catchingUp = false;
  #yielded = false;
  #ended = false;
  #reading = false;
  readonly #badEntries: { url: string; error: Error }[] = [];

  constructor(
    private readonly core: Core,
    private readonly admission: Admission,
    private readonly flow: OutputFlow,
    private readonly start: () => Outputs,
  ) {}

  get isExhausted(): boolean {
    return (this.#ended && !this.#reading) || (this.core.teammate?.standing.hasStarted ?? false);
  }

  /** Reads on if there is room. `slotsAreFree` says that the frontier has nothing to send although it could. */
  topUp(slotsAreFree: boolean): void {
    const { life, pages, committer, alarm, teammate } = this.core;
    if (this.isExhausted || this.#reading || teammate?.standing.isLead === false) return;
    if (slotsAreFree && this.#room <= 0 && performance.now() - this.#lastDoubled >= DOUBLING_MS) {
      this.#allowance *= 2;
      this.#lastDoubled = performance.now();
    }
    if (!this.#late && (this.#room <= 0 || pages.held || committer.isFull)) return;
    this.#reading = true;
    this.#readBatch().then(
      () => {
        this.#reading = false;
        if (teammate) teammate.hasStarted = this.#ended;
        alarm.ring();
      },
      (error) => life.abandoned.aborted || life.fail(error),
    );
  }

  /** Takes a start URL that is no URL. */
  failEntry(url: string, error: Error): void {
    if (!this.#isSkipped) this.#badEntries.push({ url, error });
  }

  close(): void {
    if (!this.#ended || this.#isSkipped) endQuietly(this.#iterator);
  }

  /** The retry of a completed job only lets `startRequests` set the spider up, as far as its first output. */
  get #isSkipped(): boolean {
    return this.core.saved.get(SAVED.skipsStart) !== undefined;
  }

  get #room(): number {
    const { settings, frontier, teammate } = this.core;
    if (teammate) return settings.get('START_REQUESTS_AHEAD') - teammate.queuedStarts;
    return Math.min(this.#allowance, settings.get('START_REQUESTS_AHEAD')) - frontier.queuedStarts;
  }

  async #readBatch(): Promise<void> {
    const { life, pages, settings, fields } = this.core;
    fields?.check();
    const size = this.#catchingUp
      ? Math.min(settings.get('START_REQUESTS_AHEAD'), CATCH_UP_BATCH)
      : Math.min(this.#room, BATCH);
    const next = this.#late ?? this.#step();
    this.#late = undefined;
    let step: Step | undefined = isPromise(next) ? await next : next;
    if (life.isHalted) return;

    const page = this.admission.openLoose();
    const outputs: NonNullable<Output>[] = [];
    const turnEnd = nextTurn(undefined);
    for (let count = 1; step && 'output' in step; count++) {
      if (step.output !== undefined && step.output !== null) outputs.push(step.output);
      if (count >= size || pages.held) break;
      const following = this.#step();
      step = isPromise(following) ? await Promise.race([following, turnEnd]) : following;
      if (!step) this.#late = following as Promise<Step>;
    }
    this.#yielded ||= outputs.length > 0;
    fields?.acceptStart();
    await this.#admit(page, outputs);
    await this.flow.finish(page);
    if (step && 'end' in step) await this.#end(step.error);
    for (const { url, error } of this.#badEntries.splice(0)) await this.#listBadEntry(url, error);
  }

  #step(): Step | Promise<Step> {
    const toStep = (result: IteratorResult<Output>): Step =>
      result.done || this.#isSkipped ? { end: true } : { output: result.value };
    const toFailure = (error: unknown): Step => ({ end: true, error: toError(error) });
    try {
      this.#iterator ??= iteratorOf(this.start());
      const result = this.#iterator.next();
      return isPromise(result) ? Promise.resolve(result).then(toStep, toFailure) : toStep(result);
    } catch (error) {
      return toFailure(error);
    }
  }

  async #admit(page: Page, outputs: NonNullable<Output>[]): Promise<void> {
    const marks = outputs.map((output) => this.#markOf(output));
    const fresh = await this.admission.claim(page, marks, (index) => outputs[index] instanceof Request);
    const unstored = outputs.filter((_, index) => fresh[index]);
    this.#catchingUp = outputs.length > 0 && unstored.length === 0;
    await this.flow
      .consume(page, unstored, undefined)
      .catch((error) => this.flow.report(toError(error), 'startRequests', page, undefined));
    if (!page.failure) return;
    // A retry sets the keys of items free, and has to free those of the requests that were not taken too.
    const untaken = new Set([...(page.refused ?? []), ...unstored.slice(page.outputCount)]);
    const freed = new Set(marks.filter((_, index) => untaken.has(outputs[index]!)));
    page.seen.push(...page.startMarks.filter((mark) => freed.has(mark)));
    page.startMarks = page.startMarks.filter((mark) => !freed.has(mark));
  }

  #markOf(output: NonNullable<Output>): SeenKey {
    let identity: SeenKey;
    try {
      identity = output instanceof Request ? this.core.fingerprint(output) : seenKey('start item', `${toJson(output)}`);
    } catch {
      // The same error is reported when the output is taken.
      identity = seenKey('start item', '');
    }
    return seenKey('start', `${identity} ${this.#occurrences.next(identity)}`);
  }

  async #listBadEntry(url: string, error: Error): Promise<void> {
    const page = this.admission.openLoose();
    const [isNew] = await this.admission.claim(page, [seenKey('bad start', url)]);
    if (isNew) {
      page.failure = { cause: 'start', error, url };
      this.core.spider.logger.error('A start URL is left out: %s', error.message);
    }
    await this.flow.finish(page);
  }

  async #end(error: Error | undefined): Promise<void> {
    const { checkpoint, isResumed } = this.core;
    this.#ended = true;
    if (!error && (!isResumed || this.#isSkipped)) return;
    if (error && !this.#yielded && checkpoint.seenCount === 0 && !(error instanceof CloseSpider)) {
      throw new SetupError(`startRequests failed before it gave a request: ${error.message}`, { cause: error });
    }
    const page = this.admission.openLoose();
    page.earlier = { page: START_PAGE, stats: [], unfiltered: [] };
    if (error) this.flow.report(error, 'startRequests', page, undefined);
    await this.flow.finish(page);
  }
}
