import morphdom from 'morphdom';
import { toast } from './overlays.js';
import { localizeTimes } from './times.js';

const TIMEOUT_MS = 30_000;
const RETRY_MS = 1000;

const shows = (selector: string): boolean => document.querySelector(selector) !== null;

/** Reads the page again and changes only what differs, so that focus, scrolling and typed text stay. */
export class LivePage {
  readonly #edited = new WeakSet<EventTarget>();
  #timer: number | undefined;
  #loading: AbortController | undefined;
  /** Whether the address has changed since a page last arrived. */
  #hasMoved = false;

  constructor(private readonly onChange: () => void) {
    document.addEventListener('input', ({ target }) => this.#edited.add(target!));
    document.addEventListener('reset', ({ target }) => {
      for (const control of (target as HTMLFormElement).elements) this.#edited.delete(control);
    });
    document.addEventListener('visibilitychange', () => {
      if (this.#seconds) this.#tick();
      onChange();
    });
    this.#schedule();
  }

  /** Shows this page with another query. */
  moveTo(query: URLSearchParams): Promise<void> {
    history.replaceState(null, '', query.size > 0 ? `?${query}` : location.pathname);
    this.#hasMoved = true;
    return this.refresh();
  }

  async refresh(): Promise<void> {
    clearTimeout(this.#timer);
    this.#loading?.abort();
    const loading = new AbortController();
    this.#loading = loading;
    const start = performance.now();
    let leastMs = 0;
    try {
      const response = await fetch(location.href, {
        headers: this.#headers,
        signal: AbortSignal.any([loading.signal, AbortSignal.timeout(TIMEOUT_MS)]),
      });
      if (response.redirected) return location.assign(response.url);
      // What is shown stays through an outage, rather than give way to an error.
      if (response.status >= 500) throw new Error(response.statusText);
      this.#show(new DOMParser().parseFromString(await response.text(), 'text/html'));
    } catch {
      if (loading.signal.aborted) return;
      toast('Dragline does not answer, so this page may be out of date.', 'bad');
      leastMs = RETRY_MS;
    }
    // A slow server is asked less often.
    this.#schedule(Math.min(leastMs + 2 * (performance.now() - start), TIMEOUT_MS));
  }

  get #headers(): Record<string, string> {
    if (this.#hasMoved) return {};
    if (shows('[data-partial]')) return { 'dragline-search-all': '1' };
    return shows('[data-costly]') ? { 'dragline-refresh': '1' } : {};
  }

  get #seconds(): number {
    return Number(document.querySelector('main')?.dataset.refresh ?? 0);
  }

  #schedule(leastMs: number = 0): void {
    clearTimeout(this.#timer);
    if (shows('[data-partial]')) this.#timer = setTimeout(() => this.refresh(), leastMs);
    else if (this.#seconds) this.#timer = setTimeout(() => this.#tick(), Math.max(this.#seconds * 1000, leastMs));
  }

  #tick(): void {
    if (!document.hidden) void this.refresh();
  }

  #show(fresh: Document): void {
    localizeTimes(fresh);
    document.title = fresh.title;
    morphdom(document.querySelector('main')!, fresh.querySelector('main')!, {
      onBeforeElUpdated: (shown, next) => this.#mayChange(shown, next),
    });
    this.#hasMoved = false;
    this.onChange();
  }

  #mayChange(shown: HTMLElement, next: HTMLElement): boolean {
    if (next.matches('[data-unchanged]') || shown.matches('[data-keep], [aria-busy]')) return false;
    if (shown.matches('input, select, textarea')) return !this.#edited.has(shown) && shown !== document.activeElement;
    if (shown.matches('details')) next.toggleAttribute('open', shown.hasAttribute('open'));
    return !shown.isEqualNode(next);
  }
}
