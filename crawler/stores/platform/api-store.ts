import type { Assignment } from '../../../protocol/attempt.js';
import type {
  Checkpoint,
  Commit,
  EngineState,
  Handout,
  PendingQuery,
  SeenKey,
  StoredRequest,
} from '../../../protocol/commit.js';
import type { ItemClaim, Split } from '../../../protocol/crew.js';
import type { PaceNews } from '../../../protocol/pace.js';
import type { CrawlStore } from '../store.js';
import type { PlatformLink } from './link.js';
import { takeTurn } from './turns.js';

const KEY_BYTES = 16;

/** How much work a crash may repeat: while somebody watches the job, and otherwise. */
const WATCHED_INTERVAL_MS = 1000;
const INTERVAL_MS = 5000;

/** The store of a job on the platform. */
export class ApiStore implements CrawlStore {
  readonly paceNews: PaceNews | undefined;
  readonly pace: CrawlStore['pace'];
  isWatched = false;
  /** Gives the pulse that goes along with a commit. */
  engine: (() => EngineState) | undefined;
  lastCommitAt = 0;
  #claims = 0;

  /** `mask` hides the job's secrets in all that people can read back: logs, the request log, failures and stats. */
  constructor(
    private readonly link: PlatformLink,
    readonly mask: (text: string) => string,
    private readonly job: Pick<Assignment, 'pace' | 'stallLimit'> = {},
  ) {
    this.paceNews = job.pace;
    this.pace = job.pace && ((call) => link.json('POST', 'pace', call));
  }

  /** A job that commits too seldom would pass for stalled. */
  get commitIntervalMs(): number {
    const longest = Math.min(INTERVAL_MS, (this.job.stallLimit ?? Infinity) * 250);
    return this.isWatched || !this.job.pace ? WATCHED_INTERVAL_MS : Math.max(WATCHED_INTERVAL_MS, longest);
  }

  open(split?: Split): Promise<Checkpoint> {
    return this.link.json('POST', 'open', { split });
  }

  async commit(commit: Commit): Promise<Handout | undefined> {
    const { mask } = this;
    const masked = <T>(value: T): T | string => (typeof value === 'string' ? mask(value) : value);
    const { report } = commit;
    this.lastCommitAt = performance.now();
    const answer = await this.link.bytes('POST', 'commits', {
      ...commit,
      logs: commit.logs.map((line) => ({ ...line, message: mask(line.message) })),
      fetches: commit.fetches.map((fetch) => ({
        ...fetch,
        url: mask(fetch.url),
        error: fetch.error && mask(fetch.error),
      })),
      stats: Object.fromEntries(Object.entries(commit.stats).map(([name, value]) => [mask(name), masked(value)])),
      report: report && {
        ...report,
        stats: report.stats.map(([name, how, value]) => [mask(name), how, masked(value)]),
        closing: report.closing && { ...report.closing, reason: mask(report.closing.reason) },
      },
      engine: this.engine?.(),
    } satisfies Commit);
    return report && JSON.parse(answer.toString());
  }

  async claim(claims: ItemClaim[]): Promise<boolean[]> {
    return (await this.link.json<{ fresh: boolean[] }>('POST', 'claims', { sequence: ++this.#claims, claims })).fresh;
  }

  async pending(query: PendingQuery): Promise<StoredRequest[]> {
    return (await this.link.json<{ requests: StoredRequest[] }>('POST', 'pending', query)).requests;
  }

  async seen(keys: SeenKey[]): Promise<boolean[]> {
    return (await this.link.json<{ seen: boolean[] }>('POST', 'seen', { keys })).seen;
  }

  async *seenKeys(): AsyncIterable<Uint8Array> {
    for (let keys = await this.link.bytes('GET', 'seen'); keys.length > 0; ) {
      const next = `seen?after=${keys.toString('hex', keys.length - KEY_BYTES)}`;
      yield keys;
      keys = await this.link.bytes('GET', next);
    }
  }

  async *items(): AsyncIterable<string[]> {
    for (let after = 0; ; ) {
      const { items, last } = await this.link.json<{ items: string[]; last: number }>('GET', `items?after=${after}`);
      if (items.length === 0) return;
      yield items;
      after = last;
    }
  }

  takeTurn(name: string): Promise<() => Promise<void>> {
    return takeTurn(this.link, name);
  }

  /** The link belongs to the attempt, which still needs it to say how it ended. */
  async close(): Promise<void> {}
}
