import { constants } from 'node:os';
import type { Stats } from '../../protocol/commit.js';
import { SAVED } from '../../protocol/failures.js';
import { withoutPasswords } from '../../protocol/masking.js';
import { sinkingOf } from '../../protocol/sinking.js';
import { Admission } from '../engine/admission.js';
import { type CrawlResult, closeCrawl } from '../engine/closing.js';
import type { Core } from '../engine/core.js';
import { MEMORY_REASON } from '../memory/guard.js';
import type { Exit, ScrapyProcess } from './child.js';
import { ScrapyEnded } from './errors.js';
import type { FromScrapy } from './messages.js';
import { PageIntake } from './pages.js';
import { KEPT } from './resuming.js';
import { Supply } from './supply.js';
import { Turns } from './turns.js';

const TICK_MS = 250;
/** How long Scrapy may take to close when it is told to stop, when memory is short, and to exit once it has closed. */
const GRACE_MS = { stop: 20_000, memory: 2000, exit: 10_000 };
/** Scrapy's finish reasons that a resume goes on from. */
const PAUSES = ['shutdown', MEMORY_REASON];
/** Node counts these itself. */
const OWN_STATS =
  /^(log_count\/|memusage\/|scheduler\/..queued$|(item_scraped|resume)_count$|(start|finish)_|elapsed_time_|\w+_per_minute$)/;

export function deathOf({ code, signal, output }: Exit, hasContainer: boolean): ScrapyEnded {
  const how = signal ? `was ended by ${signal}` : `exited with code ${code}`;
  const message = `Scrapy's process ${how}.${output && ` Its last output:\n${output}`}`;
  // In a container it is the kernel that kills one process and spares the others.
  const oomKilled = hasContainer && signal === 'SIGKILL';
  const sinking = sinkingOf({
    exitCode: code ?? 128 + constants.signals[signal!],
    oomKilled,
    message: `${message.split('.')[0]}.`,
  });
  const ending = oomKilled
    ? ({ kind: 'memory', reason: 'oom_killed' } as const)
    : ({ kind: 'failed', reason: 'crashed' } as const);
  return new ScrapyEnded({ ...ending, message, sinking });
}

/** Stands where the engine stands in a crawl of our own: between the frontier and the commits. */
export class Session {
  readonly supply: Supply;
  readonly #pages: PageIntake;
  readonly #turns: Turns;
  #isListening = true;
  #hasClosed = false;
  #toldToStop = false;
  #deadline = Infinity;

  /** `stats` are those that Scrapy was given to go on from. */
  constructor(
    private readonly core: Core,
    private readonly child: ScrapyProcess,
    private stats: Stats,
  ) {
    const admission = new Admission(core);
    this.supply = new Supply(core, admission, child);
    this.#pages = new PageIntake(core, admission, this.supply);
    this.#turns = new Turns(core.hosts, child);
  }

  /** `early` is what Scrapy said before its spider was open. */
  async run(early: FromScrapy[]): Promise<CrawlResult> {
    const { life, alarm } = this.core;
    const listening = this.#listen(early).catch((error) => life.abandoned.aborted || life.fail(error));
    void listening.then(() => {
      this.#isListening = false;
      alarm.ring();
    });
    try {
      while (this.#isListening && !life.failure && performance.now() < this.#deadline) {
        this.#passOnStop();
        await alarm.sleep(Math.min(await this.supply.topUp(), TICK_MS));
      }
    } catch (error) {
      life.fail(error);
    }
    if (!life.failure && !this.#hasClosed)
      this.core.log.logger('engine').warning('Scrapy was ended before it had closed its spider, pipelines and feeds.');
    await this.child.kill();
    await listening;
    life.abandon();
    return closeCrawl(this.core, false);
  }

  #passOnStop(): void {
    const { ending } = this.core.life;
    if (!ending || this.#hasClosed || this.#toldToStop) return;
    this.#toldToStop = true;
    this.child.send({ stop: ending.reason });
    this.#endWithin(ending.reason === MEMORY_REASON ? GRACE_MS.memory : GRACE_MS.stop);
  }

  #endWithin(ms: number): void {
    this.#deadline = Math.min(this.#deadline, performance.now() + ms);
  }

  async #listen(early: FromScrapy[]): Promise<void> {
    const { life, committer, memorySource } = this.core;
    for (const message of early) await this.#take(message);
    for await (const message of this.child.messages) {
      if (life.failure) return;
      await this.#take(message);
      if (committer.isFull) await committer.flush();
    }
    const exit = await this.child.exited;
    if (!this.#hasClosed && !life.isHalted) throw deathOf(exit, memorySource === 'cgroup');
  }

  async #take(message: FromScrapy): Promise<void> {
    const { log, backlog, life, alarm, committer } = this.core;
    for (const [level, name, text] of message.logs ?? [])
      log.logger(name)[level.toLowerCase() as Lowercase<typeof level>]('%s', text);
    for (const { url, error, ...fetch } of message.fetches ?? [])
      backlog.addFetch({ ...fetch, url: withoutPasswords(url), ...(error && { error: withoutPasswords(error) }) });
    if (message.turn) this.#turns.ask(message.turn);
    if (message.turnEnded) this.#turns.end(message.turnEnded);
    if (message.part) this.#pages.addPart(message.part);
    if (message.stats) this.#count(message.stats);
    this.#save(message);
    if (message.pages) {
      await this.#pages.finish(message.pages);
      this.supply.batches++;
    }
    this.#noteEnding(message);
    if (message.isSpoilt) {
      await committer.flush();
      const why = `The job has to start over, because ${this.core.saved.get(KEPT.cannotResume)}.`;
      life.fail(new ScrapyEnded({ kind: 'interrupted', reason: 'cannot_resume', message: why }));
    }
    if (message.taken === undefined) return;
    this.supply.taken = message.taken;
    alarm.ring();
  }

  #save({ state, cookies = {}, cannotResume }: FromScrapy): void {
    const { saved, spider, stats, log } = this.core;
    for (const [name, text] of Object.entries(cookies)) saved.set(KEPT.cookies + name, text);
    if (state) spider.state = state;
    if (cannotResume === undefined) return;
    saved.set(KEPT.cannotResume, cannotResume);
    stats.setValue('resume/not_exact', cannotResume);
    log
      .logger('engine')
      .warning('This job cannot resume exactly, because %s. A new attempt would start over.', cannotResume);
  }

  /** Adds what has changed, since Node counts duplicates too. */
  #count(now: Stats): void {
    for (const [name, value] of Object.entries(now)) {
      const before = this.stats[name];
      if (value === before || OWN_STATS.test(name)) continue;
      if (name === 'dupefilter/filtered') this.core.stats.incValue(name, Number(value) - Number(before ?? 0));
      else this.core.stats.setValue(name, value);
    }
    this.stats = now;
  }

  #noteEnding({ closing, closed }: FromScrapy): void {
    const { life, saved } = this.core;
    const isForGood = closing !== undefined && closing !== 'finished' && !PAUSES.includes(closing);
    if (isForGood && !life.ending) saved.set(SAVED.closing, JSON.stringify(closing));
    if (closed === undefined) return;
    this.#hasClosed = true;
    life.close(closed, PAUSES.includes(closed));
    this.#endWithin(GRACE_MS.exit);
  }
}
