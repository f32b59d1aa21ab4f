import { SAVED } from '../../protocol/failures.js';
import type { Sinking } from '../../protocol/sinking.js';
import type { Request } from '../../spider/http/request.js';
import type { Logger } from '../../spider/spider.js';
import type { SavedState } from '../crawler.js';
import { PageCrash, PagesKeepSinking } from './errors.js';
import { pageKey } from './page-key.js';

const SUSPECTS = 'engine.suspects';
const IS_ON = 'engine.searching';
const STREAK = 'engine.sunkLately';
/** A page is set aside once it has sunk the process this often while it ran alone. */
const STRIKES = 2;
/** The crawl is given up when, over any stretch, this many more pages have sunk the process than have succeeded. */
const MAX_STREAK = 5;
/** The search ends when it has run for this long, and has met twice as many pages as can have been in flight. */
const SEARCH_MS = 10_000;

interface Suspect extends Omit<Sinking, 'page'> {
  strikes: number;
}

export interface SearchOptions {
  saved: SavedState;
  logger: Logger;
  /** How the last run ended, if a page may be to blame. */
  sinking: Sinking | undefined;
  /** Called for the first page that runs alone. */
  onAlone: (() => unknown) | undefined;
  concurrency: number;
  /** Resolves when the saved texts are stored. */
  flush(): Promise<void>;
  fail(error: Error): void;
}

/** A page that is not to run again. */
export interface SetAside {
  crash: PageCrash;
  /** False when even its download has sunk the process. */
  mayDownload: boolean;
}

/** Finds the page that sinks the process: after such an end, pages run one at a time, each behind a stored mark. */
export class Search {
  isOn: boolean;
  readonly #suspects: Map<string, Suspect>;
  #began: number | undefined;
  #pages = 0;
  #streak: number;

  constructor(private readonly options: SearchOptions) {
    const { saved, sinking, logger } = options;
    this.#suspects = new Map(JSON.parse(saved.get(SUSPECTS) ?? '[]'));
    this.#streak = Number(saved.get(STREAK) ?? 0);
    // A search that a stop or a kill has cut short goes on.
    this.isOn = (sinking !== undefined && sinking.page === undefined) || saved.get(IS_ON) !== undefined;
    if (this.isOn) saved.set(IS_ON, 'true');
    const blamed = sinking && (sinking.page ?? saved.get(SAVED.alone));
    saved.set(SAVED.alone, null);
    if (blamed) this.#strike(blamed, sinking);
    if (this.isOn)
      logger.warning(
        'An earlier run ended abruptly. Pages run one at a time for a while, to find one that is to blame.',
      );
  }

  /** Resolves when a later run would know that this page ran alone. */
  mark(request: Request): Promise<void> {
    if (this.#began === undefined) this.options.onAlone?.();
    this.#began ??= performance.now();
    this.options.saved.set(SAVED.alone, pageKey(request));
    return this.options.flush();
  }

  /** Says whether the page is set aside. */
  judge(request: Request): SetAside | undefined {
    const suspect = this.#suspects.size > 0 ? this.#suspects.get(pageKey(request)) : undefined;
    if (!suspect || suspect.strikes < STRIKES) return undefined;
    const [summary, ...output] = suspect.message.replace(' Its last output:\n', '\n').split('\n');
    const crash = new PageCrash(`It sank its process, and is set aside. ${summary}`, suspect.cause);
    crash.stack = [`${crash.name}: ${crash.message}`, ...output].join('\n');
    return { crash, mayDownload: suspect.strikes === STRIKES };
  }

  /** The page is finished. `crash` is what it did to the process, if anything, and `ran` says that its callback ran. */
  finish(request: Request, crash: PageCrash | undefined, ran: boolean): void {
    if (this.#suspects.size > 0 && (crash || ran) && this.#suspects.delete(pageKey(request))) this.#saveSuspects();
    if (crash) this.#countSunk(crash);
    else if (ran && this.#streak > 0) this.#setStreak(this.#streak - 1);
    if (!this.isOn) return;
    const { saved, concurrency, logger } = this.options;
    saved.set(SAVED.alone, null);
    if (++this.#pages < concurrency * 2 || performance.now() - this.#began! < SEARCH_MS) return;
    this.end();
    logger.info('The crawl goes on at full speed.');
  }

  end(): void {
    this.isOn = false;
    this.options.saved.set(IS_ON, null);
  }

  #strike(key: string, { cause, message, page }: Sinking): void {
    const strikes = (this.#suspects.get(key)?.strikes ?? 0) + 1;
    this.#suspects.set(key, { cause, message, strikes: page ? STRIKES : strikes });
    this.#saveSuspects();
  }

  #saveSuspects(): void {
    this.options.saved.set(SUSPECTS, this.#suspects.size > 0 ? JSON.stringify([...this.#suspects]) : null);
  }

  #setStreak(streak: number): void {
    this.#streak = streak;
    this.options.saved.set(STREAK, streak > 0 ? String(streak) : null);
  }

  #countSunk(crash: PageCrash): void {
    this.#setStreak((this.#streak + 1) % MAX_STREAK);
    if (this.#streak > 0) return;
    const remedy = 'They are listed as failures. Mend the spider, and then retry them.';
    this.options.fail(new PagesKeepSinking(`Page after page sank the process. ${remedy} The last: ${crash.message}`));
  }
}
