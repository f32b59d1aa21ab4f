import type { SavedState } from '../crawler.js';
import type { Jar } from '../downloader/cookie-jars.js';
import { restoreStorage } from './in-page.js';

const EMPTY = '[]';

/** A login may live in `localStorage`, which therefore belongs to the jar, and passes between that jar's contexts. */
export class SavedStorage {
  /** By origin, what this context had when it was last looked at. */
  readonly #known = new Map<string, string>();

  constructor(
    private readonly saved: SavedState,
    private readonly jar: Jar | undefined,
  ) {}

  /** The script that brings the context up to date, if it is behind. Call `restored` once that has run. */
  catchUp(origin: string): { source: string; restored(): void } | undefined {
    const [from, to] = [this.#known.get(origin) ?? EMPTY, this.saved.get(this.#nameOf(origin)) ?? EMPTY];
    if (!this.jar || from === to) return undefined;
    return { source: restoreStorage(origin, from, to), restored: () => void this.#known.set(origin, to) };
  }

  /** Saves only a change, so that a context which is behind does not undo another's. */
  keep(url: string, storage: string | null): void {
    const { origin } = new URL(url);
    if (!this.jar || storage === null || storage === (this.#known.get(origin) ?? EMPTY)) return;
    this.#known.set(origin, storage);
    this.saved.set(this.#nameOf(origin), storage === EMPTY ? null : storage);
  }

  #nameOf(origin: string): string {
    return `render/storage/${JSON.stringify([this.jar?.name, origin])}`;
  }
}
