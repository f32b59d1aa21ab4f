import { START_PAGE } from '../../protocol/failures.js';
import type { Finished } from '../commit/backlog.js';
import type { Page } from '../commit/page.js';
import { describeTry, type EarlierTry, shortKey } from '../failures/earlier-try.js';
import { lineOf } from '../failures/groups.js';
import { FailureRecorder, failureSize } from '../failures/record.js';
import type { Core } from './core.js';

type Settled = Pick<Finished, 'failure' | 'replaces' | 'size'>;

const SOUND: Settled = { failure: undefined, replaces: undefined, size: 0 };
/** Characters that wait for a commit, from which a failed page keeps only a little of its body. */
const CROWDED = 16 * 1024 * 1024;

/** Decides, as a page is finished, what is stored of its failure and what becomes of an earlier try's. */
export class FailureFlow {
  readonly #recorder: FailureRecorder;

  constructor(private readonly core: Core) {
    const { saved, store, backlog } = core;
    const isDurable = store.items !== undefined;
    this.#recorder = new FailureRecorder({
      saved,
      mask: store.mask,
      isDurable,
      isCrowded: () => backlog.size > CROWDED,
    });
  }

  settle(page: Page): Settled {
    const { earlier, visit, itemCount } = page;
    // A retry that is cut short with no item leaves those of the earlier try, so that trying again never costs anything.
    const isBare = earlier !== undefined && visit !== undefined && itemCount === 0;
    const failure = page.failure ?? (isBare && earlier.hasItems ? page.setback : undefined);
    if (!failure && !earlier) return SOUND;
    const kept = failure && isBare && earlier.hasItems ? earlier : undefined;
    const thisTry = failure && this.#describe(page, kept);
    const replaces = kept ? undefined : this.#replace(page);
    if (!failure) return { ...SOUND, replaces };
    const id = replaces === START_PAGE ? START_PAGE : page.id;
    const record = this.#recorder.record(id, failure, visit, failure.isFinal ? undefined : thisTry);
    if (kept) record.inherits = kept.page;
    this.core.signals.send('pageFailed', lineOf(record));
    return { failure: record, replaces, size: failureSize(record) };
  }

  #describe({ id, itemCount, tally, unfiltered, earlier }: Page, kept: EarlierTry | undefined): EarlierTry {
    const keys = unfiltered.map((each) => (typeof each === 'string' ? each : shortKey(each)));
    const thisTry = describeTry(id, tally, [...(earlier?.unfiltered ?? []), ...keys], kept);
    return itemCount > 0 || kept ? { ...thisTry, hasItems: true } : thisTry;
  }

  #replace({ earlier, tally }: Page): number | undefined {
    const { stats } = this.core;
    stats.charge(tally, () => {
      for (const [name, count] of earlier?.stats ?? []) stats.incValue(name, -count);
    });
    return earlier?.page;
  }
}
