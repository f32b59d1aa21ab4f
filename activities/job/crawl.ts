/** The activity that runs a spider, in the job's own process. */

import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { Context } from '@temporalio/activity';
import { loadSpider, SpiderLoadError } from '../../crawler/bundle/load.js';
import { SetupError } from '../../crawler/errors.js';
import { PagesKeepSinking } from '../../crawler/failures/errors.js';
import type { Strays } from '../../crawler/failures/process-guard.js';
import { isOutage } from '../../crawler/passing-faults.js';
import { ScrapyEnded } from '../../crawler/python/errors.js';
import { whyStartOver } from '../../crawler/python/resuming.js';
import { type RunningCrawl, startCrawl } from '../../crawler/start.js';
import { ApiStore } from '../../crawler/stores/platform/api-store.js';
import { PlatformError, type PlatformLink } from '../../crawler/stores/platform/link.js';
import { startingOver } from '../../crawler/stores/platform/start-over.js';
import {
  type Assignment,
  argsAsText,
  type CrawlProgress,
  type Expectations,
  type Pulse,
} from '../../protocol/attempt.js';
import { BUILD_SPIDER } from '../../protocol/built-in.js';
import { BundleError, isPythonBundle } from '../../protocol/bundle.js';
import type { EngineState } from '../../protocol/commit.js';
import { secretMasker } from '../../protocol/masking.js';
import type { PaceNews } from '../../protocol/pace.js';
import type { Outcome } from '../../protocol/workflows.js';
import { keepContact } from './contact.js';
import { defaultTimeout, guardOf } from './guard.js';
import { capturePrinted } from './printed.js';

const PULSE_MS = 1000;
/** How long a spider that is told to stop may take to close, its feeds included. */
const CLOSING_MS = 120_000;

export interface CrawlDependencies {
  link: PlatformLink;
  /** The public exports of `dragline`, which the bundle imports. */
  dragline: object;
  memoryLimitMb: number;
  /** The attempt's own credentials, which are masked like the job's secrets. */
  credentials: string[];
  strays: Strays;
  /** Fires on SIGTERM. */
  terminated: AbortSignal;
}

function expectationsOf({ crawler: { settings } }: RunningCrawl): Expectations {
  return {
    minItems: settings.get('EXPECT_MIN_ITEMS') ?? undefined,
    requiredFields: [...settings.get('EXPECT_FIELDS')],
    maxErrors: settings.get('EXPECT_MAX_ERRORS') ?? undefined,
  };
}

function outcomeOfError(error: unknown): Outcome {
  if (error instanceof PlatformError) {
    const isRefusal = error.kind === 'refused';
    return {
      kind: isRefusal ? 'failed' : 'interrupted',
      reason: isRefusal ? 'refused' : 'platform_unreachable',
      message: error.message,
    };
  }
  if (error instanceof ScrapyEnded) return error.outcome;
  if (error instanceof PagesKeepSinking)
    return { kind: 'broken', reason: 'pages_keep_sinking', message: error.message };
  if (isOutage(error)) return { kind: 'interrupted', reason: 'storage_unavailable', message: (error as Error).message };
  if (error instanceof SpiderLoadError || error instanceof BundleError)
    return { kind: 'broken', reason: 'load_failed', message: error.message };
  if (!(error instanceof SetupError)) return { kind: 'failed', reason: 'crashed', message: inspect(error) };
  const stack = error.cause instanceof Error ? `\n${error.cause.stack}` : '';
  return { kind: 'broken', reason: 'setup_failed', message: error.message + stack };
}

class Attempt {
  #crawl: RunningCrawl | undefined;
  #mask: (text: string) => string;
  /** How the attempt ends, once it has been told to. */
  #told: Outcome | undefined;
  #giveUp: (outcome: Outcome) => void = () => {};
  #isOver = false;
  /** News from before the crawl was open. */
  readonly #early: PaceNews[] = [];

  constructor(private readonly deps: CrawlDependencies) {
    this.#mask = secretMasker(deps.credentials);
  }

  get state(): EngineState {
    const idle = { pages: 0, items: 0, errors: 0, queued: 0, inFlight: {}, memoryBytes: 0 };
    return this.#crawl?.state() ?? { ...idle, memoryLimitBytes: this.deps.memoryLimitMb * 2 ** 20 };
  }

  /** Has the crawl commit and close. One that does not is left behind. */
  end(outcome: Outcome, patienceMs: number = CLOSING_MS): void {
    this.#told ??= outcome;
    this.#crawl?.stop(outcome.reason);
    setTimeout(() => this.#giveUp(this.#told!), patienceMs).unref();
  }

  async run(): Promise<Outcome> {
    const givenUp = new Promise<Outcome>((resolve) => {
      this.#giveUp = resolve;
    });
    const { kind, reason, message, sinking } = await Promise.race([this.#crawlToEnd().catch(outcomeOfError), givenUp]);
    this.#isOver = true;
    if (message !== undefined && reason === 'platform_unreachable') process.stderr.write(`${message}\n`);
    else if (message !== undefined) await this.#tell('cause', { message: this.#mask(message).slice(0, 20_000) });
    return { kind, reason: this.#mask(reason).slice(0, 200), ...(sinking && { sinking }) };
  }

  /** What is told here is worth having, but not worth failing for. */
  async #tell(route: string, body: object): Promise<void> {
    await this.deps.link.bytes('POST', route, body).catch(() => {});
  }

  async #crawlToEnd(): Promise<Outcome> {
    const { link, credentials } = this.deps;
    const [job, bundle] = await Promise.all([
      link.json<Assignment>('POST', 'start', { process: randomUUID(), canShare: true }),
      link.bytes('GET', 'bundle'),
    ]);
    for (const { name, value } of job.variables) process.env[name] = value;
    this.#mask = secretMasker([
      ...credentials,
      ...job.formerSecrets,
      ...job.variables.filter(({ secret }) => secret).map(({ value }) => value),
    ]);
    const logPrinted = capturePrinted(this.#mask);
    const store = new ApiStore(link, this.#mask, job);
    this.#keepContact(job, store);

    if (job.spider === BUILD_SPIDER) return (await import('./build.js')).buildVersion(link, bundle);
    const crawl = await this.#start(job, bundle, store);
    this.#crawl = crawl;
    for (const news of this.#early.splice(0)) crawl.hear(news);
    logPrinted(crawl.crawler.getLogger('output'));
    if (this.#told) crawl.stop(this.#told.reason);

    const { reason, resumable } = await crawl.finished;
    await link.bytes('POST', 'pulse', { engine: this.#report(), expectations: expectationsOf(crawl) } satisfies Pulse);
    if (!resumable) return { kind: 'finished', reason };
    if (reason !== 'memusage_exceeded') return this.#told ?? { kind: 'stopped', reason };
    const message = `The crawl reached its memory limit of ${this.state.memoryLimitBytes / 2 ** 20} MiB`;
    return {
      kind: 'memory',
      reason,
      message,
      sinking: crawl.leftPagesOpen() ? { cause: 'memory', message } : undefined,
    };
  }

  async #start(job: Assignment, bundle: Uint8Array, store: ApiStore): Promise<RunningCrawl> {
    const { link, dragline, memoryLimitMb } = this.deps;
    const storeFor = (scrapy?: string): ApiStore =>
      startingOver(store, link, (checkpoint) => whyStartOver(checkpoint, scrapy));
    if (isPythonBundle(bundle))
      return (await import('./scrapy.js')).startScrapyJob(job, bundle, memoryLimitMb, storeFor);
    const { spiderClass, settings: projectSettings } = await loadSpider(bundle, job.spider, dragline);
    return startCrawl({
      spider: spiderClass,
      args: argsAsText(job.args),
      defaults: { LOG_LEVEL: 'INFO', CALLBACK_TIMEOUT: defaultTimeout(job) },
      memoryCapMb: memoryLimitMb,
      projectSettings,
      settings: job.settings,
      store: storeFor(),
      captureConsole: true,
      sinking: job.sinking ?? undefined,
      guard: (settings) => guardOf(job, settings, this.deps.strays),
    });
  }

  #report(): EngineState {
    const { inFlight, heldBy, ...state } = this.state;
    return {
      ...state,
      heldBy: heldBy && { ...heldBy, host: this.#mask(heldBy.host) },
      inFlight: Object.fromEntries(Object.entries(inFlight).map(([host, count]) => [this.#mask(host), count])),
    };
  }

  #keepContact(job: Assignment, store: ApiStore): void {
    keepContact({
      ...{ link: this.deps.link, store, job },
      engine: () => this.#report(),
      isOver: () => this.#isOver,
      stop: (reason) => this.#told ?? this.end({ kind: 'stopped', reason }),
      hear: (news) => (this.#crawl ? this.#crawl.hear(news) : this.#early.push(news)),
    }).catch((error: unknown) => this.#isOver || this.end(outcomeOfError(error), PULSE_MS));
  }
}

/** The result holds only a kind and a reason. What may quote the spider or a site goes to the API. */
export async function runSpider(deps: CrawlDependencies): Promise<Outcome> {
  const context = Context.current();
  const attempt = new Attempt(deps);
  const interrupt = (reason: string) => (): void => attempt.end({ kind: 'interrupted', reason });
  deps.terminated.addEventListener('abort', interrupt('shutdown'));
  context.cancellationSignal.addEventListener('abort', interrupt('cancelled'));
  // From a timer, so that the beats end exactly when the event loop is blocked.
  const heart = setInterval(() => {
    const { pages, items, queued, memoryBytes } = attempt.state;
    context.heartbeat({ pages, items, queued, memoryBytes } satisfies CrawlProgress);
  }, PULSE_MS);
  try {
    return await attempt.run();
  } finally {
    clearInterval(heart);
  }
}
