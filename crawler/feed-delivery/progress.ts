/** What a crawl remembers of a feed that it appends to. Counts are of the crawl's stored items. */
import type { Block } from './blocks.js';
import type { Digest, Draft } from './draft.js';
import type { Feed } from './interfaces.js';

/** What the feed holds of the crawl. */
export interface Delivered {
  exported: number;
  /** Where those items are. Without it, as an earlier release left it, they are all `unplaced`. */
  blocks?: Block[];
  /** How many of the first items are in no block. No retry takes these away. */
  unplaced?: number | undefined;
  /** Within one revision, the list of stored items only grows. */
  revision?: string | undefined;
}

/** A write that may or may not have taken effect. The digest is of the content that it gives the feed. */
export interface Attempt extends Delivered, Digest {
  /** Of the content that it replaces, if there was any. */
  before?: Digest | undefined;
}

export type Held = Delivered & { blocks: Block[]; unplaced: number };

export interface Progress extends Delivered {
  /** Of the last write that was begun. */
  ticket?: string;
  attempt?: Attempt;
}

function complete({ exported, blocks, unplaced, revision }: Delivered): Held {
  return { exported, blocks: blocks ?? [], unplaced: blocks ? (unplaced ?? 0) : exported, revision };
}

async function hasArrived(feed: Feed, draft: Draft, progress: Progress, attempt: Attempt): Promise<boolean> {
  if (!attempt.blocks) return draft.startsWith(attempt);
  const added = attempt.blocks.at(-1);
  const holdsAdded = async (): Promise<boolean> => !added || draft.holds(added);
  // Only the storage can tell this write from another crawl's with the same items.
  const told = await feed.storage.ticketArrived?.(progress.ticket!);
  if (told !== undefined) return told && holdsAdded();

  const { before } = attempt;
  const isAsAfter = await draft.startsWith(attempt);
  if (before && (await draft.startsWith(before))) return isAsAfter && attempt.length > before.length;
  if (isAsAfter) return true;
  // Another crawl has since rewritten the feed. A block that was to be cut may have the new one inside it.
  const cut = attempt.revision === progress.revision ? undefined : progress.blocks?.[0];
  if (cut && cut.length >= (added?.length ?? 0) && (await draft.holds(cut))) return false;
  return holdsAdded();
}

/** Settles the last attempt by what the feed holds, which is in `draft`. */
export async function whatArrived(feed: Feed, draft: Draft, progress: Progress): Promise<Held> {
  const { attempt } = progress;
  return complete(attempt && (await hasArrived(feed, draft, progress, attempt)) ? attempt : progress);
}
