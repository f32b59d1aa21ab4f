/** What a Scrapy job keeps among its saved texts, and whether a new attempt can go on from them. */
import type { Checkpoint } from '../../protocol/commit.js';
import { fromStoredText } from '../../spider/storable.js';

export const KEPT = {
  /** The release of Scrapy that wrote the requests. */
  scrapy: 'python.scrapy',
  /** Why the job cannot resume exactly. */
  cannotResume: 'python.cannotResume',
  cookies: 'python.cookies.',
} as const;

/** Scrapy's `spider.state` is kept as that of the spider that stands in for it. */
export function savedState({ state }: Checkpoint): { text?: string; isAhead?: boolean } {
  return fromStoredText(state['spider.state'] ?? '{}');
}

/** Why an attempt has to start over, if it has to. `scrapy` is undefined for a spider of our own. */
export function whyStartOver(checkpoint: Checkpoint, scrapy: string | undefined): string | undefined {
  const { state } = checkpoint;
  const earlier = state[KEPT.scrapy];
  if (Object.keys(state).length === 0) return undefined;
  if (earlier !== scrapy) {
    const nameOf = (release: string | undefined): string => (release ? `Scrapy ${release}` : "Dragline's crawler");
    return `its requests were stored by ${nameOf(earlier)}, and this version runs on ${nameOf(scrapy)}`;
  }
  const isAhead = scrapy !== undefined && savedState(checkpoint).isAhead;
  return state[KEPT.cannotResume] ?? (isAhead ? 'spider.state changed while a page stayed open for long' : undefined);
}
