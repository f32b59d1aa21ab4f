import type { Checkpoint, Commit, PendingQuery, SeenKey, StoredRequest } from '../../../protocol/commit.js';
import type { CrawlStore } from '../store.js';
import type { PlatformLink } from './link.js';
import { takeTurn } from './turns.js';

const KEY_BYTES = 16;

/** The store of a job on the platform. */
export class ApiStore implements CrawlStore {
  readonly commitIntervalMs = 1000;

  /** `mask` hides the job's secrets in all that people can read back: logs, the request log, failures and stats. */
  constructor(
    private readonly link: PlatformLink,
    readonly mask: (text: string) => string,
  ) {}

  open(): Promise<Checkpoint> {
    return this.link.json('POST', 'open');
  }

  async commit(commit: Commit): Promise<void> {
    const { mask } = this;
    const stats = Object.entries(commit.stats).map(([name, value]) => [
      mask(name),
      typeof value === 'string' ? mask(value) : value,
    ]);
    await this.link.bytes('POST', 'commits', {
      ...commit,
      logs: commit.logs.map((line) => ({ ...line, message: mask(line.message) })),
      fetches: commit.fetches.map((fetch) => ({
        ...fetch,
        url: mask(fetch.url),
        error: fetch.error && mask(fetch.error),
      })),
      stats: Object.fromEntries(stats),
    } satisfies Commit);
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
