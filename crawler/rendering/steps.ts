import { setTimeout as sleep } from 'node:timers/promises';
import type { Locator } from 'playwright-core';
import type { RenderAction, RenderOptions } from '../../spider/http/rendering.js';
import { Fault, printableUrl } from '../downloader/errors.js';
import { firstLine, within } from './faults.js';
import type { Gate } from './gate.js';
import { EXTENT, PROBE, type Probe, SCROLL } from './in-page.js';
import type { Tab } from './tab.js';
import type { Traffic } from './traffic.js';

/** No request and no change for this long is quiet. */
const QUIET_MS = 300;
/** For this long after its last request, a page's timers and changes are waited for. A clock would go on for ever. */
const PATIENCE_MS = 3000;
const POLL_MS = 20;
const NAVIGATED = /navigated or closed|context was destroyed|Cannot find (?:default execution )?context|Not attached/;

/** Waits for a page, and does to it what the request asks. */
export class Steps {
  /** Why the page was taken before it had come to rest. */
  unsettled: string | undefined;
  /** Ends the waits. */
  isOver = false;

  constructor(
    private readonly tab: Tab,
    private readonly gate: Gate,
    private readonly traffic: Traffic,
    /** For each wait. */
    private readonly timeoutMs: number,
    /** The page's clock, on which all its limits run. */
    private readonly now: () => number,
  ) {}

  /** Scrolling stops at `until`, which is on the page's clock. */
  async run({ waitUntil, actions = [], waitFor, scroll, ...rest }: RenderOptions, until: number): Promise<void> {
    const needsRest = Boolean(scroll || rest.capture || rest.screenshot || rest.pdf);
    const state = waitUntil ?? (waitFor && actions.length === 0 ? undefined : 'quiet');
    if (state === 'quiet') await this.settle();
    else await this.reach(state === 'load' ? 'complete' : 'interactive');
    const closing: RenderAction[] = waitFor ? [{ waitFor }] : [];
    for (const action of [...actions, ...closing]) {
      // An error page has nothing to click or to wait for, and its status is the news.
      if (!this.gate.showsPage) return;
      await this.#act(action, until);
    }
    if (waitFor && needsRest) await this.settle();
    if (scroll) await this.#scroll(scroll, until);
  }

  /** Waits until the page is quiet, and for half of the timeout at most. */
  async settle(): Promise<void> {
    const { traffic } = this;
    const deadline = this.now() + this.timeoutMs / 2;
    let last: { size: string; since: number } | undefined;
    while (!this.isOver && this.now() < deadline) {
      if (this.gate.pending > 0 || traffic.pending) {
        await sleep(POLL_MS);
        continue;
      }
      const { state, nextTimer, size } = await this.evaluate<Probe>(PROBE);
      const now = performance.now();
      if (size !== last?.size) last = { size, since: now };
      const patience = Math.min(traffic.lastActive + PATIENCE_MS - now, deadline - QUIET_MS - this.now());
      const rest = Math.max(traffic.lastActive, patience > 0 ? last.since : 0) + QUIET_MS - now;
      const wait = Math.max(rest, patience > 0 && nextTimer < patience ? Math.max(nextTimer, 0) + POLL_MS : 0);
      if (wait <= 0 && state === 'complete' && this.gate.pending === 0 && !traffic.pending) return;
      await sleep(Math.max(POLL_MS, Math.min(wait, QUIET_MS)));
    }
    const open = traffic.pending?.url();
    const cause = open ? `its request for ${printableUrl(open)} had not ended` : 'it kept sending requests';
    this.unsettled = `${cause} after ${this.timeoutMs / 2000} s`;
    traffic.stopAwaiting();
  }

  /** Waits until the document has been read, or loaded. The time that the crawler takes to fetch one does not count. */
  async reach(wanted: 'interactive' | 'complete'): Promise<void> {
    for (let deadline = this.now() + this.timeoutMs; !this.isOver; await sleep(POLL_MS)) {
      if (this.gate.pending > 0) deadline = this.now() + this.timeoutMs;
      else if ([wanted, 'complete'].includes(await this.evaluate('document.readyState'))) return;
      if (this.now() > deadline) throw this.#late('it had not finished loading');
    }
  }

  /** A script that a navigation cuts off is run again in the new document. */
  async evaluate<T>(expression: string): Promise<T> {
    for (;;) {
      const { begun, pending } = this.gate;
      try {
        const late = (): Fault => this.#late('its scripts had not let go of the page');
        return await within(this.tab.evaluate<T>(expression), this.timeoutMs, late, this.now);
      } catch (error) {
        const hasNavigated = pending > 0 || this.gate.begun > begun || NAVIGATED.test((error as Error).message);
        if (this.isOver || !hasNavigated) throw error;
        await sleep(POLL_MS);
      }
    }
  }

  async #act(action: RenderAction, until: number): Promise<void> {
    if ('scroll' in action) return this.#scroll(action.scroll, until);
    const [verb, selector] = Object.entries(action).find(([name]) => name !== 'value' && name !== 'key')!;
    this.gate.allowMore();
    try {
      await this.#perform(action, this.tab.page.locator(selector));
      if ('waitFor' in action) return;
    } catch (error) {
      const quoted = JSON.stringify(selector);
      const subject = verb === 'waitFor' ? `nothing matched ${quoted}` : `there was no ${quoted} to ${verb}`;
      if ((error as Error).name !== 'TimeoutError') {
        throw new Fault('bad-request', `its step ${verb} ${quoted} failed: ${firstLine(error)}`);
      }
      // The page may have navigated to an error or a file meanwhile.
      if (this.gate.showsPage) throw this.#late(subject);
    }
    this.traffic.expectMore();
    await this.settle();
  }

  /** Playwright's limits are in real time, so the wait for the element goes on for as long as the page's clock allows. */
  async #perform(action: Exclude<RenderAction, { scroll: unknown }>, matches: Locator): Promise<void> {
    const target = 'waitFor' in action ? matches.first() : matches.filter({ visible: true }).first();
    const deadline = this.now() + this.timeoutMs;
    const left = (): number => Math.max(POLL_MS, deadline - this.now());
    for (let isThere = false; !isThere; ) {
      isThere = await target.waitFor({ state: 'attached', timeout: left() }).then(
        () => true,
        (error: Error) =>
          error.name === 'TimeoutError' && left() > POLL_MS && !this.isOver ? false : Promise.reject(error),
      );
    }
    const options = { timeout: left(), noWaitAfter: true };
    if ('click' in action) await target.click(options);
    else if ('fill' in action) await target.fill(action.value, options);
    else if ('select' in action) await target.selectOption(action.value, options);
    else if ('key' in action) await target.press(action.key, options);
  }

  async #scroll(times: true | number, until: number): Promise<void> {
    for (let round = 0; round !== times && !this.isOver; round++) {
      if (this.now() > until) {
        this.unsettled = `it was still growing after ${round} scrolls, when DOWNLOAD_TIMEOUT was nearly up`;
        return;
      }
      const before = await this.evaluate<number[]>(EXTENT);
      await this.evaluate(SCROLL);
      this.traffic.expectMore();
      await this.settle();
      if ((await this.evaluate<number[]>(EXTENT)).every((size, index) => size <= before[index]!)) return;
    }
  }

  #late(what: string): Fault {
    const [fault] = this.traffic.faults;
    const remedy = fault ? `, and ${fault.message}` : '; raise RENDER_TIMEOUT or render.timeout to wait';
    return new Fault('timeout', `${what} within ${this.timeoutMs / 1000} s${remedy}`);
  }
}
