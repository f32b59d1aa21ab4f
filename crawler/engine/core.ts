import type { Checkpoint, SeenKey } from '../../protocol/commit.js';
import type { Sinking } from '../../protocol/sinking.js';
import type { Request } from '../../spider/http/request.js';
import type { Spider } from '../../spider/spider.js';
import { Alarm } from '../alarm.js';
import type { Backlog } from '../commit/backlog.js';
import { Committer } from '../commit/committer.js';
import { OpenPages } from '../commit/page.js';
import { SavedTexts } from '../commit/saved.js';
import { SpiderState } from '../commit/spider-state.js';
import { ItemClaims } from '../crew/item-claims.js';
import { Supply } from '../crew/supply.js';
import { Teammate } from '../crew/teammate.js';
import { Search } from '../failures/search.js';
import { Steps } from '../failures/steps.js';
import { fingerprintWith } from '../fingerprint.js';
import { Frontier } from '../frontier/frontier.js';
import { HostTable } from '../frontier/hosts.js';
import { SeenSet } from '../frontier/seen-set.js';
import type { Log } from '../log/log.js';
import { MemoryGuard } from '../memory/guard.js';
import { type MemorySource, memoryGauge } from '../memory/measure.js';
import type { Settings } from '../settings/settings.js';
import { SignalBus } from '../signals.js';
import type { CrawlStats } from '../stats.js';
import type { CrawlStore } from '../stores/store.js';
import { Lifecycle } from './lifecycle.js';
import { FieldWatch, notShared } from './spider-fields.js';

export interface Basics {
  spider: Spider;
  settings: Settings;
  stats: CrawlStats;
  log: Log;
  store: CrawlStore;
  checkpoint: Checkpoint;
  backlog: Backlog;
  /** Whether the store keeps the log and the request log. */
  keepsLines: boolean;
  memorySource: MemorySource;
  sinking: Sinking | undefined;
  onAlone: (() => unknown) | undefined;
}

/** The parts of a crawl that hold no plugin, wired together. */
export interface Core extends Basics {
  /** Wakes the engine's loop. */
  alarm: Alarm;
  life: Lifecycle;
  signals: SignalBus;
  saved: SavedTexts;
  pages: OpenPages;
  seen: SeenSet;
  committer: Committer;
  hosts: HostTable;
  frontier: Frontier;
  memory: MemoryGuard;
  steps: Steps;
  search: Search;
  /** Undefined when there can be no resume. */
  fields: FieldWatch | undefined;
  /** Set when the crawl has several workers. */
  teammate: Teammate | undefined;
  /** Whether an earlier run has committed. */
  isResumed: boolean;
  fingerprint(request: Request): SeenKey;
  /** Brings the stats that follow the clock up to date. */
  updateClock(): void;
}

function clockOf({ stats, checkpoint }: Basics): () => void {
  const earlierRuns = Number(checkpoint.stats.elapsed_time_seconds ?? 0);
  const began = performance.now();
  return () =>
    stats.maxValue('elapsed_time_seconds', Math.round(earlierRuns * 1000 + performance.now() - began) / 1000);
}

export function createCore(basics: Basics): Core {
  const { spider, settings, stats, log, store, checkpoint, backlog } = basics;
  const alarm = new Alarm();
  const wake = alarm.ring;
  const life = new Lifecycle(wake);
  const signals = new SignalBus(log.logger('signals'));
  const saved = new SavedTexts(checkpoint.state);
  const pages = new OpenPages(stats, () => committer.alarm.ring());
  const { nextId, pendingCount, seat } = checkpoint;
  const logger = log.logger(spider.name);
  const warnOfState = seat && ((): void => logger.warning(notShared('this.state')));
  const spiderState = new SpiderState(spider, saved, pages, store.items !== undefined, warnOfState);
  // The crawl fails first, so that no pipeline can take the store's error for its item's and let the page finish.
  const fail = (error: unknown): never => {
    if (!life.abandoned.aborted) life.fail(error);
    throw error;
  };
  const lookUps = { seenKeys: () => store.seenKeys(), seen: (keys: SeenKey[]) => store.seen(keys).catch(fail) };
  const seen = new SeenSet(lookUps, undefined, seat !== undefined);
  const flush = (): Promise<void> => committer.flush();
  const record = basics.keepsLines ? backlog.addFetch.bind(backlog) : undefined;
  const sharing = store.pace && { ask: store.pace, split: seat && settings.get('SPLIT_BY') };
  const hosts = new HostTable({ settings, signals, abandoned: life.abandoned, record, sharing, wake });
  if (store.paceNews) hosts.hear(store.paceNews);
  const frontier = new Frontier({
    ...{ store, hosts, wake, flush },
    // A worker's frontier holds all that it is handed, and nothing else.
    pendingCount: seat ? 0 : pendingCount,
    capacity: seat ? Number.MAX_SAFE_INTEGER : settings.get('FRONTIER_WINDOW'),
    strict: settings.get('CONCURRENT_REQUESTS') === 1,
  });
  const gauge = memoryGauge(basics.memorySource);
  const memory = new MemoryGuard({
    settings,
    stats,
    logger: log.logger('memusage'),
    gauge,
    hosts,
    life,
    coversChildren: basics.memorySource === 'cgroup',
  });
  const fingerprint = fingerprintWith(settings.get('REQUEST_FINGERPRINTER'), settings.get('RENDER'));
  const steps = new Steps({
    stats,
    limitSeconds: settings.get('CALLBACK_TIMEOUT'),
    isWaitingForStore: () => seen.isLooking || (teammate?.claims.isAsking ?? false),
  });
  const search = new Search({
    saved,
    logger: log.logger('engine'),
    sinking: basics.sinking,
    onAlone: basics.onAlone,
    concurrency: settings.get('CONCURRENT_REQUESTS'),
    flush,
    fail: (error) => life.fail(error),
  });
  const teammate =
    seat &&
    new Teammate({
      ...{ seat, stats, saved, life, search, flush },
      supply: new Supply(settings, frontier),
      claims: new ItemClaims((claims) => store.claim!(claims).catch(fail)),
    });
  const updateClock = clockOf(basics);
  const committer: Committer = new Committer({
    ...{ store, backlog, stats, saved, spiderState, seen, nextId, teammate, wake },
    beforeCommit: updateClock,
  });
  return {
    ...basics,
    steps,
    search,
    fields: store.items && new FieldWatch(spider, saved, logger, seat !== undefined),
    teammate,
    isResumed: seat?.isResumed ?? nextId > 1,
    alarm,
    life,
    signals,
    saved,
    pages,
    seen,
    committer,
    hosts,
    frontier,
    memory,
    fingerprint,
    updateClock,
  };
}
