import { START_PAGE } from '../../protocol/failures.js';
import type { Request } from '../../spider/http/request.js';
import { Response } from '../../spider/http/response.js';
import type { Page, PageFailure } from '../commit/page.js';
import { type Admission, PART_SIZE } from '../engine/admission.js';
import type { Core } from '../engine/core.js';
import { Occurrences } from '../engine/occurrences.js';
import { SetupError } from '../errors.js';
import { passEarlierTry, repeatsOf, takeEarlierTry } from '../failures/earlier-try.js';
import { seenKey } from '../fingerprint.js';
import type { FinishedPage, PagePart, PythonError } from './messages.js';
import { fingerprintOf, requestFor, wrap } from './requests.js';
import type { Handed, Supply } from './supply.js';

function failureOf({ cause, name, message, stack }: PythonError): PageFailure {
  const error = new Error(message);
  Object.defineProperty(error, 'name', { value: name });
  error.stack = `${name}: ${message}\n${stack.trimEnd()}`;
  return { cause, error };
}

/** Takes the pages that Scrapy has finished the way that every page goes: through the duplicate filter to a commit. */
export class PageIntake {
  /** Those that have sent a part, by their keys. */
  readonly #begun = new Map<number | undefined, Page>();
  readonly #occurrences = new Occurrences();

  constructor(
    private readonly core: Core,
    private readonly admission: Admission,
    private readonly supply: Supply,
  ) {}

  addPart(part: PagePart): void {
    this.#begun.set(part.key, this.#open(part));
  }

  /** All are opened before anything is awaited, so that none is committed without the state that came with them. */
  async finish(finished: FinishedPage[]): Promise<void> {
    const pages = finished.map((each) => this.#open(each));
    await Promise.all(finished.map((each, index) => this.#finish(pages[index]!, each)));
  }

  #open({ key, id, items = [] }: PagePart): Page {
    const { pages, stats } = this.core;
    const page = this.#begun.get(key) ?? (id ? pages.open(id, undefined) : this.admission.openLoose());
    this.#begun.delete(key);
    for (const item of items) this.admission.addItem(page, item);
    if (items.length > 0) stats.charge(page.tally, () => stats.incValue('item_scraped_count', items.length));
    return page;
  }

  async #finish(page: Page, finished: FinishedPage): Promise<void> {
    const { stats, search } = this.core;
    const handed = finished.id ? this.supply.takeBack(finished.id) : undefined;
    let requests = finished.requests?.map(wrap) ?? [];
    if (handed) this.#place(page, handed, finished, requests);
    if (finished.isStart) requests = await this.#unstored(page, requests);
    if (finished.endsStart) this.#endStart(page, finished);
    for (const request of requests) {
      stats.charge(page.tally, () => this.admission.addRequest(page, request));
      if (page.candidateSize >= PART_SIZE) await this.admission.spillRequests(page);
    }
    this.#describe(page, finished);
    const sealed = this.admission.seal(page);
    if (handed) search.finish(handed.request, undefined, !finished.isStandIn && !finished.setback);
    await sealed;
  }

  #place(page: Page, { stored, request }: Handed, { isStandIn }: FinishedPage, children: Request[]): void {
    const { stats, settings } = this.core;
    stats.charge(page.tally, () => stats.incValue('scheduler/dequeued'));
    if (settings.get('CRAWL_ORDER') !== 'depth-first') page.rank = Math.max(stored.rank, 0) + (isStandIn ? 0 : 1);
    if (isStandIn && children[0]) {
      passEarlierTry(request, children[0]);
      return;
    }
    page.visit = { stored, request, response: undefined };
    page.earlier = takeEarlierTry(request);
    page.isRepeat = page.earlier && repeatsOf(page.earlier);
  }

  #describe(page: Page, { failure, setback, visit }: FinishedPage): void {
    if (failure) page.failure = failureOf(failure);
    if (setback) page.setback = failureOf(setback);
    if (!visit) return;
    const request = Object.assign(requestFor(visit), { callback: visit.callback });
    const { status, contentType, body } = visit.response ?? {};
    const headers = contentType ? { 'content-type': contentType } : {};
    const response = status
      ? new Response(visit.url, { status, headers, body: Buffer.from(body!, 'base64') })
      : undefined;
    // The request of another scheduler is not stored. Its job starts over when it is retried.
    if (!page.visit && page.failure) page.failure.isFinal = true;
    const stored = page.visit?.stored ?? { id: page.id, host: '', priority: 0, rank: 0, data: '{}' };
    page.visit = { stored, request, response };
  }

  /** Leaves out the start requests that skip the duplicate filter and that an earlier attempt has stored. */
  async #unstored(page: Page, requests: Request[]): Promise<Request[]> {
    const unfiltered = requests.filter((request) => request.dontFilter);
    const marks = unfiltered.map((request) => {
      const identity = seenKey('start request', fingerprintOf(request));
      return seenKey('start', `${identity} ${this.#occurrences.next(identity)}`);
    });
    const fresh = await this.admission.claim(page, marks, () => true);
    const stored = new Set(unfiltered.filter((_, index) => !fresh[index]));
    return requests.filter((request) => !stored.has(request));
  }

  #endStart(page: Page, { endsStart, failure }: FinishedPage): void {
    const { checkpoint } = this.core;
    if (failure && !endsStart!.yielded && checkpoint.seenCount === 0)
      throw new SetupError(`The start requests failed before the first: ${failureOf(failure).error.stack}`);
    if (failure || checkpoint.nextId > 1) page.earlier = { page: START_PAGE, stats: [], unfiltered: [] };
  }
}
