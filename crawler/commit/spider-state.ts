import { MAX_COMMIT_BYTES } from '../../protocol/commit.js';
import type { Spider } from '../../spider/spider.js';
import { fromStoredText, toStoredText } from '../../spider/storable.js';
import type { SavedState } from '../crawler.js';
import { SetupError, toError } from '../errors.js';
import type { OpenPages } from './page.js';

const NAME = 'spider.state';
const MAX_STATE_BYTES = MAX_COMMIT_BYTES / 8;
/** A page that stays open for longer than this stops holding up the commits of others. */
const PATIENCE_MS = 10_000;
/** Waiting for open pages takes at most about one part in this many of the crawl's time. */
const WAIT_RATIO = 10;

/**
 * Saves `spider.state` at moments when no page is open, so that it holds the work of the finished pages and of no
 * other. State that ran ahead could lose items: a callback that skips what `state` lists would skip its own on a resume.
 */
export class SpiderState {
  #heldSince: number | undefined;
  #nextHoldAt = 0;
  #first: string | undefined;

  constructor(
    private readonly spider: Spider,
    private readonly saved: SavedState,
    private readonly pages: OpenPages,
    /** Whether there can be a resume. */
    private readonly durable: boolean,
    /** Is called when the state has first changed. */
    private readonly onChange?: () => void,
  ) {
    const text = saved.get(NAME);
    if (text === undefined) this.save();
    else spider.state = fromStoredText(text);
    this.#first = onChange && saved.get(NAME);
  }

  /** Saves the state if no page is open. For a commit that finishes no page. */
  saveIfQuiet(): void {
    if (this.pages.size === 0) this.save();
  }

  /**
   * Saves the state for a commit that would finish pages. False if that has to wait, because an open page may have
   * changed it; new pages are then held back, at once if `urgent`.
   */
  saveWithPages(urgent: boolean): boolean {
    const text = this.#text();
    const now = performance.now();
    const mayBeAhead = this.durable && this.pages.size > 0 && text !== this.saved.get(NAME);
    if (mayBeAhead && this.pages.oldestAgeMs < PATIENCE_MS) {
      if (urgent || now >= this.#nextHoldAt) {
        this.#heldSince ??= now;
        this.pages.hold();
      }
      return false;
    }
    this.saved.set(NAME, text);
    if (this.#heldSince !== undefined)
      this.#nextHoldAt = now + Math.min((now - this.#heldSince) * WAIT_RATIO, PATIENCE_MS);
    this.#heldSince = undefined;
    this.pages.release();
    return true;
  }

  /** Saves the state even if it is ahead. */
  save(): void {
    this.saved.set(NAME, this.#text());
  }

  #text(): string {
    let text: string;
    try {
      text = toStoredText(this.spider.state, 'state');
    } catch (error) {
      throw new SetupError(toError(error).message, { cause: error });
    }
    if (text.length * 3 > MAX_STATE_BYTES && Buffer.byteLength(text) > MAX_STATE_BYTES) {
      throw new SetupError(
        `The spider's state has grown beyond ${MAX_STATE_BYTES} bytes, and each commit stores all of it. ` +
          'To remember what was seen, use ITEM_UNIQUE_FIELDS, or firstSeen in a pipeline.',
      );
    }
    if (this.#first !== undefined && text !== this.#first) {
      this.#first = undefined;
      this.onChange!();
    }
    return text;
  }
}
