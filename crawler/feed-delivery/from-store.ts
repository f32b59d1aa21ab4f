import { createHash } from 'node:crypto';
import type { Crawler } from '../crawler.js';
import { type Digest, Draft } from './draft.js';
import type { Feed } from './interfaces.js';

/** How far a feed that is appended to has come. Counts are of the crawl's stored items, whose order never changes. */
interface Progress {
  exported: number;
  /** An export that may or may not have taken effect: it has if the feed starts with this content. */
  attempt?: Digest & { exported: number };
}

/**
 * Writes a crawl's stored items to a feed, so that it holds each of them once however often this runs and wherever
 * the process dies. A feed that is replaced gets all items each time. Before one is appended to, the content that it
 * is about to have is committed, and by that the next run tells whether it arrived.
 *
 * Gives the number of items written, or undefined if the feed was left as it was.
 */
export async function exportFromStore(
  feed: Feed,
  storedItems: () => AsyncIterable<string[]>,
  crawler: Pick<Crawler, 'saved' | 'commit'>,
): Promise<number | undefined> {
  const key = `feeds/${createHash('sha256').update(feed.place).digest('hex').slice(0, 32)}`;
  const { saved } = crawler;
  const draft = new Draft(feed);
  try {
    const { exported, attempt }: Progress = JSON.parse(saved.get(key) ?? '{"exported":0}');
    const exists = feed.append && (await draft.load());
    const arrived = exists && attempt && (await draft.digest(attempt.length)).sha256 === attempt.sha256;
    const skipped = arrived ? attempt.exported : exists ? exported : 0;

    let total = 0;
    const { count, length } = await draft.add(async function* () {
      total = 0;
      for await (const batch of storedItems()) {
        const fresh = batch.slice(Math.max(0, skipped - total));
        total += batch.length;
        yield feed.options.filter ? fresh.filter((json) => feed.options.filter!(JSON.parse(json))) : fresh;
      }
    });
    if (count === 0 && (exists || !feed.options.storeEmpty)) return undefined;

    const next = feed.append ? { ...(await draft.digest(length)), exported: total } : undefined;
    saved.set(key, JSON.stringify({ exported: skipped, attempt: next } satisfies Progress));
    await crawler.commit();
    await draft.store();
    saved.set(key, JSON.stringify({ exported: total } satisfies Progress));
    return count;
  } finally {
    draft.close();
  }
}
