import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiStore } from '../../crawler/stores/platform/api-store.js';
import { PlatformError, type PlatformLink } from '../../crawler/stores/platform/link.js';
import type { Assignment, News, Pulse, PulseReply } from '../../protocol/attempt.js';
import type { EngineState } from '../../protocol/commit.js';
import type { PaceNews } from '../../protocol/pace.js';

const PULSE_MS = 1000;

export interface Contact {
  link: PlatformLink;
  store: ApiStore;
  job: Assignment;
  engine(): EngineState;
  isOver(): boolean;
  stop(reason: string): void;
  hear(news: PaceNews): void;
}

async function pulse({ link, engine, stop }: Contact): Promise<void> {
  const reply = await link.json<PulseReply>('POST', 'pulse', { engine: engine() } satisfies Pulse);
  if (reply.stop) stop(reply.stop);
}

async function awaitNews(contact: Contact): Promise<void> {
  const { link, store, job } = contact;
  for (let known = { mark: '', budgetsVersion: job.pace?.budgets?.version ?? 0 }; !contact.isOver(); ) {
    const news = await link.json<News>('POST', 'news', known).catch((error: unknown) => {
      if (!(error instanceof PlatformError) || error.kind !== 'refused') throw error;
    });
    // An API of an earlier release has no news, and tells of a stop in its answer to a pulse.
    if (!news) await sleep(PULSE_MS).then(() => pulse(contact));
    if (!news) continue;
    known = { mark: news.mark, budgetsVersion: news.budgets?.version ?? known.budgetsVersion };
    store.isWatched = news.isWatched;
    contact.hear(news);
    if (news.stop) contact.stop(news.stop);
  }
}

async function pulseWhileWatched(contact: Contact): Promise<void> {
  const { store } = contact;
  for (await sleep(PULSE_MS / 2); !contact.isOver(); await sleep(PULSE_MS)) {
    if (store.isWatched && performance.now() - store.lastCommitAt > PULSE_MS * 1.2) await pulse(contact);
  }
}

/** Listens to the platform, and reports to it, until the attempt is over. Rejects when the platform is lost. */
export async function keepContact(contact: Contact): Promise<void> {
  contact.store.engine = contact.engine;
  await Promise.all([awaitNews(contact), pulseWhileWatched(contact)]);
}
