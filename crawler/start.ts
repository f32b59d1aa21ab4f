import type { EngineState } from '../protocol/commit.js';
import type { PaceNews } from '../protocol/pace.js';
import type { Sinking } from '../protocol/sinking.js';
import type { Logger, Spider, SpiderArgs, SpiderClass } from '../spider/spider.js';
import { Backlog } from './commit/backlog.js';
import type { Crawler } from './crawler.js';
import { Assembly, type ExtraPlugins } from './engine/assemble.js';
import { type CrawlResult, closeCrawl } from './engine/closing.js';
import { type Core, createCore } from './engine/core.js';
import type { Engine } from './engine/engine.js';
import { makeSpider } from './engine/make-spider.js';
import { openLog, ownStore, takeUp } from './engine/opening.js';
import { asSetupError } from './errors.js';
import { type GuardOptions, guardProcess } from './failures/process-guard.js';
import { captureConsole } from './log/console.js';
import { Log, type LogSink } from './log/log.js';
import type { MemorySource } from './memory/measure.js';
import { Settings, type SettingsLayer } from './settings/settings.js';
import { CrawlStats } from './stats.js';
import type { CrawlStore } from './stores/store.js';

export type { CrawlResult };

export interface StartOptions {
  spider: SpiderClass;
  args?: SpiderArgs;
  /** In rising precedence: `defaults`, `projectSettings`, the spider's `customSettings`, `settings`. */
  defaults?: SettingsLayer;
  projectSettings?: SettingsLayer;
  /** The command line's or the job's. Strings are read as the setting's type. */
  settings?: SettingsLayer;
  /** Gets the log and the request log too. Without it the crawl keeps itself in `JOBDIR`, or in memory. */
  store?: CrawlStore;
  /** Takes the lines that would go to stderr. */
  log?: LogSink;
  /** Sends what `console` prints to the log, from before the spider is constructed until the crawl has ended. */
  captureConsole?: boolean;
  /** The limit of the job's tier. `MEMUSAGE_LIMIT_MB` can lower it, and no setting can raise it or switch it off. */
  memoryCapMb?: number;
  /** Defaults to the variable `DRAGLINE_MEMORY_SOURCE`. */
  memorySource?: MemorySource;
  plugins?: ExtraPlugins;
  /** How the last run of this crawl ended, if a page may be to blame. */
  sinking?: Sinking | undefined;
  /** Called when the search for that page has its first one running alone. */
  onAlone?: (() => unknown) | undefined;
  /** Puts the failed pages of the `JOBDIR` back into its frontier. */
  retriesFailed?: boolean | undefined;
  /** For a process that runs this crawl alone: keeps its pages from ending that process. */
  guard?(settings: Settings): GuardOptions;
}

export interface RunningCrawl {
  crawler: Crawler;
  /** Settles when the store is closed. It rejects with a store's error as it is, or a `SetupError`, or a closing plugin's. */
  finished: Promise<CrawlResult>;
  /** Leaves the requests in flight to a resume, and commits what is finished. */
  stop(reason: string): void;
  /** Like `stop`, but finishes the requests in flight first. A `stop` can still follow. */
  shutdown(reason: string): void;
  state(): EngineState;
  /** Takes what other jobs and the operator have to say of hosts. */
  hear(news: PaceNews): void;
  /** Once it has ended: whether it left a page in the middle of its callback or its pipelines. */
  leftPagesOpen(): boolean;
  logger: Logger;
}

const ONE_PROCESS =
  'WORKERS has no effect here: it is for `dragline crawl` and `runspider`. A job takes the option `workers`.';

/** What has to be undone when the crawl ends, however far it got. */
export type Undo = (() => unknown)[];

export async function undoAll(undo: Undo): Promise<void> {
  const last = undo.pop();
  if (!last) return;
  try {
    await last();
  } finally {
    await undoAll(undo);
  }
}

function settingsOf({ defaults, projectSettings, settings, memoryCapMb }: StartOptions, spider: Spider): Settings {
  const layers = [defaults, projectSettings, spider.customSettings, settings];
  const given = new Settings(...layers);
  if (!memoryCapMb) return given;
  const MEMUSAGE_LIMIT_MB = Math.min(given.get('MEMUSAGE_LIMIT_MB') || memoryCapMb, memoryCapMb);
  return new Settings(...layers, { MEMUSAGE_ENABLED: true, MEMUSAGE_LIMIT_MB });
}

export async function openCore(options: StartOptions, undo: Undo): Promise<Core> {
  const stats = new CrawlStats();
  const log = new Log((level) => stats.incValue(`log_count/${level}`));
  if (options.captureConsole) undo.push(captureConsole(log.logger('console')));
  const spider = makeSpider(options.spider, options.args);
  const settings = settingsOf(options, spider);
  const backlog = new Backlog();
  const keepsLines = options.store !== undefined && !options.store.isLocal;
  undo.push(openLog(log, settings, { sink: options.log, backlog: keepsLines ? backlog : undefined, stats }));
  for (const warning of settings.warnings()) log.logger('settings').warning(warning);

  const store = options.store ?? (await ownStore(settings, options.retriesFailed ?? false));
  undo.push(() => store.close());
  const checkpoint = await store.open(settings.get('SPLIT_BY'));
  if (settings.get('WORKERS') > 1 && !store.isLocal && !checkpoint.seat) log.logger('settings').warning(ONE_PROCESS);
  const memorySource = options.memorySource ?? (process.env.DRAGLINE_MEMORY_SOURCE === 'cgroup' ? 'cgroup' : 'process');
  const core = createCore({
    spider,
    settings,
    stats,
    log,
    store,
    checkpoint,
    backlog,
    keepsLines,
    memorySource,
    sinking: options.sinking,
    onAlone: options.onAlone,
  });
  takeUp(core);
  if (checkpoint.seenCount > 0 && !checkpoint.seat) await core.seen.load();
  return core;
}

export function startCommits({ committer, life, frontier, memory }: Core, undo: Undo): void {
  const commits = committer.run().catch((error) => life.fail(error));
  memory.open();
  undo.push(() => {
    life.abandon();
    frontier.close();
    memory.close();
    committer.stop();
    return commits;
  });
}

async function openSpider(core: Core, assembly: Assembly, plugins: ExtraPlugins | undefined): Promise<Engine> {
  const { spider, signals, life, log } = core;
  try {
    const engine = await assembly.build(plugins);
    await signals.sendOrFail('spiderOpened', { spider });
    log.logger('engine').info(`Spider ${spider.name} opened`);
    return engine;
  } catch (error) {
    life.fail(asSetupError(error, `The spider ${spider.name} cannot be opened`));
    // Closes the plugins that were opened, and rejects with the failure.
    await closeCrawl(core, false);
    throw error;
  }
}

async function run(core: Core, engine: Engine): Promise<CrawlResult> {
  try {
    await core.signals.sendAndWait('engineStarted', { spider: core.spider });
    await engine.run();
  } catch (error) {
    core.life.fail(error);
  }
  return closeCrawl(core, true);
}

/**
 * Runs one spider. Resolves once the spider and its plugins are open, and rejects with a `SetupError` if they cannot
 * be, or with the store's error.
 */
export async function startCrawl(options: StartOptions): Promise<RunningCrawl> {
  const undo: Undo = [];
  try {
    const core = await openCore(options, undo);
    const assembly = new Assembly(core);
    startCommits(core, undo);
    undo.push(() => assembly.close());
    const engine = await openSpider(core, assembly, options.plugins);
    const logger = core.log.logger('engine');
    core.fields?.accept();
    if (options.guard) {
      assembly.followPages();
      guardProcess(
        { steps: core.steps, logger, blamePage: (crash) => assembly.blamePage(crash) },
        options.guard(core.settings),
      );
    }
    return {
      crawler: assembly.crawler,
      finished: run(core, engine).finally(() => undoAll(undo)),
      stop: (reason) => core.life.stop(reason),
      shutdown: (reason) => core.life.close(reason, true),
      state: assembly.crawler.state,
      hear: (news) => core.hosts.hear(news),
      leftPagesOpen: () => core.pages.size > 0,
      logger,
    };
  } catch (error) {
    await undoAll(undo);
    throw error;
  }
}
