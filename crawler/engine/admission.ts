import type { Output, SeenKey, StoredRequest } from '../../protocol/commit.js';
import type { Request } from '../../spider/http/request.js';
import { requestToJson } from '../../spider/http/stored-request.js';
import type { Logger } from '../../spider/spider.js';
import { NotStorable } from '../../spider/storable.js';
import type { Candidate, Page } from '../commit/page.js';
import { Pending } from '../commit/page.js';
import { IgnoreRequest } from '../errors.js';
import { shortKey } from '../failures/earlier-try.js';
import { isRevisit } from '../fingerprint.js';
import { hostNameOf } from '../frontier/host.js';
import { earlier, LAST, START_RANK } from '../frontier/order.js';
import type { Core } from './core.js';
import { FailureFlow } from './failures.js';

/** Characters of items, or of requests, at which a page sends them ahead as a part. */
export const PART_SIZE: number = 256 * 1024;
const MAX_REQUEST_SIZE = 8 * 1024 * 1024;
/** What a key, and a request's other columns, add to a commit. */
const KEY_SIZE = 36;
const REQUEST_OVERHEAD = 100;

/** Collects a page's output, passes its requests through the duplicate filter, and hands it to the committer. */
export class Admission {
  readonly #logger: Logger;
  readonly #failures: FailureFlow;
  #logsDuplicates = true;
  #scheduling: Promise<void> | undefined;

  constructor(private readonly core: Core) {
    this.#logger = core.log.logger('dupefilter');
    this.#failures = new FailureFlow(core);
  }

  /** Opens a page that no request stands for. What it yields ranks as start requests do. */
  openLoose(): Page {
    const page = this.core.pages.open(this.core.committer.nextId++, START_RANK);
    page.needsMark = false;
    return page;
  }

  /** Stores one request by itself. Throws if it cannot be stored. */
  schedule(request: Request): void {
    const { life } = this.core;
    const page = this.openLoose();
    try {
      this.addRequest(page, request);
    } finally {
      const sealing = this.seal(page)?.catch((error) => void (life.abandoned.aborted || life.fail(error)));
      // Look-ups are answered in order, so the last one stands for all.
      if (sealing) this.#scheduling = sealing;
    }
  }

  /** Resolves when all that has been scheduled or finished so far is stored. */
  async commit(): Promise<void> {
    await this.#scheduling;
    await this.core.committer.flush();
  }

  /** Throws if the request cannot be stored. */
  addRequest(page: Page, request: Request): void {
    const { signals, seen, spider } = this.core;
    let ignored = false;
    signals.send('requestScheduled', { request }, (error) => {
      ignored ||= error instanceof IgnoreRequest;
      return error instanceof IgnoreRequest;
    });
    if (ignored || (request.dontFilter && page.isRepeat?.(request))) return;
    let key = request.dontFilter ? undefined : this.core.fingerprint(request);
    if (key !== undefined && (page.candidateKeys.has(key) || seen.knows(key))) {
      if (!isRevisit(request)) {
        this.#dropDuplicate(request);
        return;
      }
      key = undefined;
    }
    const data = requestToJson(request, spider);
    if (data.length > MAX_REQUEST_SIZE) {
      throw new NotStorable(
        `${request.toString().slice(0, 200)} takes ${data.length} bytes to store, and the most is ${MAX_REQUEST_SIZE}. ` +
          'Make its body, meta or cbKwargs smaller.',
      );
    }
    if (key !== undefined) page.candidateKeys.add(key);
    // A middleware may have set any number.
    const priority = Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, Math.round(request.priority) || 0));
    page.candidates.push({ request, key, data, priority, host: hostNameOf(request) });
    page.candidateSize += data.length + REQUEST_OVERHEAD + KEY_SIZE;
  }

  addItem(page: Page, json: string): void {
    page.items.push(json);
    page.itemCount++;
    this.#grow(page, json.length + 4);
  }

  /** Adds keys to the seen set on the page's behalf, and tells which were new. All are those of items, unless `isStart` says otherwise. */
  async claim(page: Page, keys: readonly SeenKey[], isStart?: (index: number) => boolean): Promise<boolean[]> {
    if (page.isSealed) throw new Error('Its page is finished, and can claim no more keys.');
    let answers: boolean[] = [];
    await this.core.seen.claim(keys, (fresh) => {
      answers = fresh;
      for (const [index, key] of keys.entries())
        if (fresh[index]) (isStart?.(index) ? page.startMarks : page.seen).push(key);
      this.#grow(page, fresh.filter(Boolean).length * KEY_SIZE);
    });
    return answers;
  }

  /** Tells whether no item of the crawl has had this key. The mark is stored with the page. */
  async claimItem(page: Page, key: SeenKey): Promise<boolean> {
    const { teammate } = this.core;
    if (!teammate || page.isSealed) return (await this.claim(page, [key]))[0]!;
    const answer = teammate.claims.claim(page.id, key);
    page.needsMark = true;
    page.claimsInFlight ??= new Pending();
    page.claimsInFlight.add(answer.catch(() => {}));
    return answer;
  }

  /** Sends the page's requests ahead. They join the frontier when the page is done. */
  spillRequests(page: Page): Promise<void> | undefined {
    return this.#admit(page, (requests, seen, size) => {
      if (requests.length === 0) return;
      page.unfiltered = page.unfiltered.map((each) => (typeof each === 'string' ? each : shortKey(each)));
      const count = (page.unheld?.count ?? 0) + requests.length;
      page.unheld = { count, first: requests.reduce(earlier, page.unheld?.first ?? LAST) };
      this.#sendPart(page, { items: [], requests, seen }, size);
    });
  }

  /** Finishes the page. Its requests may be fetched at once, since their pages can only be committed after this one. */
  seal(page: Page): Promise<void> | undefined {
    const { committer, frontier, pages, alarm, teammate } = this.core;
    page.isSealed = true;
    // A claim that reached the store after the done mark would open the page again.
    if (page.claimsInFlight?.count) return page.claimsInFlight.below(1).then(() => this.seal(page));
    return this.#admit(page, (requests, keys, size) => {
      const { failure, replaces, size: failureSize } = this.#failures.settle(page);
      // In a part they stay apart from those of other pages, so that a retry can replace them.
      if (failure && page.items.length + page.seen.length > 0) this.#sendItems(page);
      const { id, needsMark, items, tally, closes } = page;
      const seen = page.seen.concat(page.startMarks, keys);
      committer.addPage({
        id,
        needsMark,
        items,
        requests,
        seen,
        tally,
        closes,
        failure,
        replaces,
        size: size + failureSize + page.itemSize + REQUEST_OVERHEAD,
      });
      if (teammate) teammate.finish(id, requests.length + (page.unheld?.count ?? 0));
      else frontier.add(requests, page.unheld);
      frontier.finish(id);
      pages.close(page);
      alarm.ring();
    });
  }

  #grow(page: Page, size: number): void {
    page.itemSize += size;
    if (page.itemSize >= PART_SIZE) this.#sendItems(page);
  }

  #sendItems(page: Page): void {
    this.#sendPart(page, { items: page.items.splice(0), requests: [], seen: page.seen.splice(0) }, page.itemSize);
    page.itemSize = 0;
  }

  #sendPart(page: Page, output: Output, size: number): void {
    if (this.core.life.abandoned.aborted) return;
    page.needsMark = true;
    page.partsInFlight.add(this.core.committer.addPart({ page: page.id, ...output }, size));
  }

  /** Claims the candidates' keys, and in the same step gives `then` the requests that are new. */
  #admit(
    page: Page,
    then: (requests: StoredRequest[], keys: SeenKey[], size: number) => void,
  ): Promise<void> | undefined {
    const { seen, stats, life, teammate } = this.core;
    const { candidates, candidateSize } = page;
    const keys = [...page.candidateKeys];
    page.candidates = [];
    page.candidateKeys.clear();
    page.candidateSize = 0;
    const admit = (fresh: boolean[]): void => {
      if (life.abandoned.aborted) return;
      const requests = stats.charge(page.tally, () => this.#toRequests(page, candidates, fresh));
      const claimed = keys.filter((_, index) => fresh[index]);
      // In a crew a request takes its key along, and the store is its filter.
      const taken = teammate && new Set(requests.map(({ key }) => key));
      then(requests, taken ? claimed.filter((key) => !taken.has(key)) : claimed, candidateSize);
    };
    return teammate ? void admit(seen.pass(keys)) : seen.claim(keys, admit);
  }

  #toRequests(page: Page, candidates: readonly Candidate[], fresh: readonly boolean[]): StoredRequest[] {
    const { committer, stats, teammate } = this.core;
    const requests: StoredRequest[] = [];
    let keyIndex = 0;
    for (const { request, key, host, priority, data } of candidates) {
      if (key !== undefined && !fresh[keyIndex++] && !isRevisit(request)) {
        this.#dropDuplicate(request);
        continue;
      }
      if (key === undefined && page.visit) page.unfiltered.push(request);
      // Ids only grow, so this rank is before that of every waiting request. Siblings share it, and go by their ids.
      page.rank ??= -committer.nextId;
      const stored: StoredRequest = { id: committer.nextId++, host, priority, rank: page.rank, data };
      if (teammate && !isRevisit(request)) stored.key = key;
      requests.push(stored);
    }
    if (requests.length > 0) stats.incValue('scheduler/enqueued', requests.length);
    return requests;
  }

  #dropDuplicate(request: Request): void {
    const { stats, signals, settings } = this.core;
    stats.incValue('dupefilter/filtered');
    signals.send('requestDropped', { request });
    if (!this.#logsDuplicates) return;
    this.#logsDuplicates = settings.get('DUPEFILTER_DEBUG');
    const more = this.#logsDuplicates ? '' : '. Set DUPEFILTER_DEBUG to log every one';
    this.#logger.debug(`Filtered the duplicate request ${request}${more}`);
  }
}
