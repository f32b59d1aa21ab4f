/**
 * Stores a crawl's items in a feed, so that it holds each of them once however often this runs, wherever the process
 * dies, and whoever else appends. A feed that is replaced gets all items each time. Before one is appended to, what
 * is about to happen is put on record, and by that the next try tells whether it did.
 */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ItemSource } from '../../exporters/exporter.js';
import { isPassing, patiently } from '../passing-faults.js';
import { Draft } from './draft.js';
import { type Feed, FeedChanged } from './interfaces.js';
import { type Attempt, type Delivered, type Held, type Progress, whatArrived } from './progress.js';
import { inTurn } from './turns.js';

/** Keeps a delivery's progress. */
export interface Ledger {
  /** Changes whenever stored items were taken away. */
  revision?: string | undefined;
  read(): Progress | undefined;
  write(progress: Progress): void;
  /** Resolves once what was written would outlive the process. */
  commit(): Promise<void>;
  /** Is told when items that were to be taken out of the feed are not in it as they were written. */
  missed?(): void;
}

/** For a crawl that cannot be resumed, whose progress matters only from one try to the next. */
export function unsavedLedger(): Ledger {
  let kept: Progress | undefined;
  return {
    read: () => kept,
    write(progress) {
      kept = progress;
    },
    async commit() {},
  };
}

export interface Selection {
  filter?(json: string): boolean;
  /** False leaves a feed alone that there is nothing to put in. */
  storeEmpty?: boolean | undefined;
}

const MAX_CONFLICTS = 50;
const NOTHING: Held = { exported: 0, blocks: [], unplaced: 0 };

class Delivery {
  /** Whether the try at hand has come as far as writing. */
  isWriting = false;

  constructor(
    private readonly feed: Feed,
    private readonly source: ItemSource,
    private readonly ledger: Ledger,
    private readonly selection: Selection,
  ) {}

  /** Begins anew whenever another writer comes between the reading and the writing. */
  async run(): Promise<number | undefined> {
    for (let conflicts = 1; ; conflicts++) {
      this.isWriting = false;
      const draft = new Draft(this.feed);
      try {
        return await this.#try(draft);
      } catch (error) {
        if (!(error instanceof FeedChanged) || conflicts === MAX_CONFLICTS) throw error;
      } finally {
        draft.close();
      }
      await sleep(Math.random() * Math.min(100 * conflicts, 2000));
    }
  }

  async #try(draft: Draft): Promise<number | undefined> {
    const { feed, ledger } = this;
    const { revision } = ledger;
    const progress = ledger.read();
    const exists = feed.append && (await draft.load());
    const held = exists && progress ? await whatArrived(feed, draft, progress) : NOTHING;
    const before = exists ? await draft.digest(await draft.contentLength()) : undefined;

    const isRevised = held.revision !== revision;
    const { count, total, length, block } = await this.#add(draft, isRevised ? await this.#takeOut(draft, held) : held);
    const isStale = feed.append ? isRevised && held.blocks.length > 0 : progress && progress.revision !== revision;
    if (count === 0 && !isStale && (exists || !this.selection.storeEmpty)) {
      if (exists && progress) await this.#record({ ...held, exported: total, revision });
      return undefined;
    }

    const blocks = [...(isRevised ? [] : held.blocks), ...(block ? [block] : [])];
    const next = { exported: total, blocks, unplaced: held.unplaced, revision };
    const attempt = feed.append ? { ...next, ...(await draft.digest(length)), before } : undefined;
    await this.#store(draft, feed.append ? held : { ...held, revision: progress?.revision }, attempt);
    ledger.write(next);
    return count;
  }

  /** Cuts the crawl's blocks out of the draft, and gives what is left of the crawl there. */
  async #takeOut(draft: Draft, { blocks, unplaced }: Held): Promise<Delivered> {
    let isWhole = true;
    for (const block of blocks.toReversed()) isWhole = (await draft.cut(block)) && isWhole;
    if (!isWhole) this.ledger.missed?.();
    return { exported: unplaced };
  }

  async #add(draft: Draft, { exported }: Delivered) {
    const { source, selection } = this;
    let total = 0;
    const added = await draft.add(async function* () {
      total = 0;
      for await (const batch of source()) {
        const fresh = batch.slice(Math.max(0, exported - total));
        total += batch.length;
        yield selection.filter ? fresh.filter(selection.filter) : fresh;
      }
    });
    return { ...added, total };
  }

  /** What an earlier try staged is the proof that it did not arrive, so it goes only once that is on record. */
  async #record(progress: Progress): Promise<void> {
    const earlier = this.ledger.read()?.ticket;
    this.ledger.write(progress);
    await this.ledger.commit();
    if (earlier && earlier !== progress.ticket) await this.feed.storage.unstage?.(earlier).catch(() => {});
  }

  async #store(draft: Draft, held: Delivered, attempt: Attempt | undefined): Promise<void> {
    const { storage, format, gzip } = this.feed;
    const contentType = gzip ? 'application/gzip' : (format.contentType ?? 'application/octet-stream');
    const ticket = randomBytes(6).toString('hex');
    const about = { contentType, size: draft.size, ticket };
    await this.#record({ ...held, ticket });
    this.isWriting = true;
    const publish = storage.stage
      ? await draft.send((body) => storage.stage!(body, about))
      : () => draft.send((body) => storage.write(body, about));
    this.isWriting = false;
    // An attempt of a job that has been ended meanwhile cannot commit, and so goes no further.
    if (attempt) await this.#record({ ...held, ticket, attempt });
    this.isWriting = true;
    await publish();
  }
}

/** Gives the number of items written, or undefined if the feed was left as it was. */
export function deliver(
  feed: Feed,
  source: ItemSource,
  ledger: Ledger,
  selection: Selection = { storeEmpty: true },
): Promise<number | undefined> {
  const delivery = new Delivery(feed, source, ledger, selection);
  const isRemote = feed.scheme !== 'file' && feed.scheme !== 'stdout';
  // A user's storage has errors of its own, so any failed write gets another try.
  const mayPass = (error: unknown): boolean => isRemote && (delivery.isWriting || isPassing(error));
  return inTurn(feed, () => patiently(() => delivery.run(), mayPass));
}
