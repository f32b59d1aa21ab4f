/** Runs a spider of a Scrapy project as a job: Scrapy crawls in a child process, and this one stores and guards. */
import type { Checkpoint } from '../../protocol/commit.js';
import { SAVED } from '../../protocol/failures.js';
import type { Sinking } from '../../protocol/sinking.js';
import { Spider } from '../../spider/spider.js';
import { Assembly } from '../engine/assemble.js';
import type { Core } from '../engine/core.js';
import { SetupError } from '../errors.js';
import { openCore, type RunningCrawl, startCommits, type Undo, undoAll } from '../start.js';
import type { CrawlStore } from '../stores/store.js';
import { ScrapyProcess } from './child.js';
import type { PreparedProject } from './environment.js';
import type { FromScrapy, Opened, ScrapyJob } from './messages.js';
import { fingerprintOf } from './requests.js';
import { KEPT, savedState } from './resuming.js';
import { deathOf, Session } from './session.js';

export interface ScrapyOptions extends Pick<ScrapyJob, 'spider' | 'args' | 'settings'> {
  project: PreparedProject;
  variables: Record<string, string>;
  /** Gives the store, once it is known which release of Scrapy would read its requests. */
  storeFor(scrapy: string): CrawlStore;
  memoryCapMb: number;
  sinking: Sinking | undefined;
}

/** Reads messages into `early`, as far as the first that has this field. */
async function awaitField<Name extends 'scrapy' | 'opened'>(
  child: ScrapyProcess,
  name: Name,
  early: FromScrapy[],
): Promise<NonNullable<FromScrapy[Name]>> {
  for (let next = await child.messages.next(); !next.done; next = await child.messages.next()) {
    const value = next.value[name];
    early.push(next.value);
    if (value) return value;
  }
  const exit = await child.exited;
  if (exit.signal) throw deathOf(exit, process.env.DRAGLINE_MEMORY_SOURCE === 'cgroup');
  const errors = early.flatMap(({ logs = [] }) => logs).filter(([level]) => level === 'ERROR' || level === 'CRITICAL');
  const words = [...errors.slice(-3).map(([, , text]) => text), exit.output].join('\n').trim();
  throw new SetupError(`Scrapy could not open the spider. ${words.split('\n').at(-1)}\n${words}`);
}

function jobOf({ spider, args, settings }: ScrapyOptions, checkpoint: Checkpoint): ScrapyJob {
  const { state, stats } = checkpoint;
  const cookies = Object.entries(state).filter(([name]) => name.startsWith(KEPT.cookies));
  const counts = Object.entries(stats).filter(
    ([name, value]) => typeof value === 'number' && !/^memusage|_per_minute$|^elapsed/.test(name),
  );
  return {
    ...{ spider, args, settings },
    state: savedState(checkpoint).text ?? null,
    cookies: Object.fromEntries(cookies.map(([name, text]) => [name.slice(KEPT.cookies.length), text])),
    stats: Object.fromEntries(counts) as Record<string, number>,
    skipsStart: SAVED.skipsStart in state || SAVED.closing in state,
  };
}

/** Scrapy paces its hosts itself. */
function settingsOf({ settings }: Opened): Record<string, unknown> {
  const unpaced = { CONCURRENT_REQUESTS_PER_DOMAIN: 1_000_000, DOWNLOAD_DELAY: 0 };
  return { ...settings, ...unpaced, REQUEST_FINGERPRINTER: fingerprintOf };
}

function warnOfFeeds({ stats, log }: Core): void {
  const items = stats.getValue('item_scraped_count', 0);
  if (items === 0) return;
  stats.setValue('resume/items_not_in_feeds', items);
  log
    .logger('engine')
    .warning(
      `The project's FEEDS get only the items of this attempt, and not the ${items} that the job has already. ` +
        "Take them all from the job's items, or set DRAGLINE_RESUME to never.",
    );
}

/** Resolves once the spider is open, and rejects with a `SetupError` if it cannot be, or with the store's error. */
export async function startScrapy(options: ScrapyOptions): Promise<RunningCrawl> {
  const child = new ScrapyProcess(options.project, options.variables);
  const undo: Undo = [() => child.kill()];
  try {
    const early: FromScrapy[] = [];
    const scrapy = await awaitField(child, 'scrapy', early);
    const store = options.storeFor(scrapy);
    const checkpoint = await store.open();
    const job = jobOf(options, checkpoint);
    child.send(job);
    const opened = await awaitField(child, 'opened', early);

    class StandIn extends Spider {
      name = options.spider;
    }
    const { memoryCapMb, sinking } = options;
    const core = await openCore({ spider: StandIn, settings: settingsOf(opened), store, memoryCapMb, sinking }, undo);
    core.saved.set(KEPT.scrapy, scrapy);
    core.memory.count(() => child.memoryBytes);
    if (opened.hasFeeds) warnOfFeeds(core);
    const { crawler } = new Assembly(core);
    startCommits(core, undo);
    const session = new Session(core, child, job.stats);
    return {
      crawler,
      finished: session.run(early).finally(() => undoAll(undo)),
      stop: (reason) => core.life.stop(reason),
      shutdown: (reason) => core.life.stop(reason),
      state: crawler.state,
      hear: (news) => core.hosts.hear(news),
      leftPagesOpen: () => false,
      logger: core.log.logger('engine'),
    };
  } catch (error) {
    await undoAll(undo);
    throw error;
  }
}
