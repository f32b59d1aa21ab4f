import type { StoredRequest } from '../../protocol/commit.js';
import type { Request } from '../../spider/http/request.js';
import { requestFromJson } from '../../spider/http/stored-request.js';
import type { Admission } from '../engine/admission.js';
import type { Core } from '../engine/core.js';
import { EARLIER_TRY, takeEarlierTry } from '../failures/earlier-try.js';
import type { PageCrash } from '../failures/errors.js';
import type { ScrapyProcess } from './child.js';
import { dataOf } from './requests.js';

export interface Handed {
  stored: StoredRequest;
  request: Request;
}

/** Keeps Scrapy's scheduler stocked from the frontier, and tells it when nothing is left. */
export class Supply {
  /** Requests that have left Scrapy's scheduler, and its messages with pages that are dealt with. */
  taken = 0;
  batches = 0;
  readonly #handed = new Map<number, Handed>();
  #sent = 0;
  #idleAfter: number | undefined;

  constructor(
    private readonly core: Core,
    private readonly admission: Admission,
    private readonly child: ScrapyProcess,
  ) {}

  /** Returns the milliseconds until a delayed host is due. */
  async topUp(): Promise<number> {
    const { frontier, hosts, life, search } = this.core;
    const requests: [number, string, boolean][] = [];
    let dueMs = Infinity;
    while (this.#hasRoom && !life.ending) {
      const stored = frontier.take(performance.now());
      if (!stored) {
        dueMs = frontier.nextDueMs;
        break;
      }
      const request = requestFromJson(stored.data);
      if (search.isOn) await search.mark(request);
      const aside = search.judge(request);
      if (aside) {
        await this.#setAside({ stored, request }, aside.crash);
        continue;
      }
      hosts.named(stored.host).assigned++;
      this.#handed.set(stored.id, { stored, request });
      this.#sent++;
      requests.push([stored.id, dataOf(request), EARLIER_TRY in request.meta]);
    }
    frontier.refill()?.catch((error) => life.ending || life.fail(error));
    this.#send(requests);
    return dueMs;
  }

  /** The request whose page has this id is finished. */
  takeBack(id: number): Handed {
    const handed = this.#handed.get(id)!;
    this.#handed.delete(id);
    this.core.hosts.named(handed.stored.host).assigned--;
    return handed;
  }

  get #hasRoom(): boolean {
    const { committer, hosts, settings, search } = this.core;
    const concurrency = settings.get('CONCURRENT_REQUESTS');
    if (committer.isFull) return false;
    if (search.isOn) return this.#handed.size === 0;
    // The memory guard has lowered the limit, or the spider counts on one page at a time.
    if (hosts.limit < concurrency || concurrency === 1) return this.#handed.size < hosts.limit;
    return this.#sent - this.taken < concurrency * 3;
  }

  #send(requests: [number, string, boolean][]): void {
    const { frontier, pages } = this.core;
    const idleAfter = frontier.isEmpty && pages.size === 0 ? this.batches : undefined;
    if (requests.length === 0 && (idleAfter === undefined || idleAfter === this.#idleAfter)) return;
    this.#idleAfter = idleAfter;
    this.child.send({ requests, queued: frontier.queued, ...(idleAfter !== undefined && { idleAfter }) });
  }

  async #setAside({ stored, request }: Handed, crash: PageCrash): Promise<void> {
    const { pages, search, log } = this.core;
    const page = pages.open(stored.id, undefined);
    page.visit = { stored, request, response: undefined };
    page.earlier = takeEarlierTry(request);
    page.failure = { cause: crash.kind, error: crash };
    log.logger('engine').error('%s: %s', String(request), crash.message);
    await this.admission.seal(page);
    search.finish(request, crash, false);
  }
}
