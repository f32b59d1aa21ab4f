/** What a spider asks of the browser, and what it gets back. Nothing here loads one. */
import type { Page } from 'playwright-core';
import { refuseUnknownOptions } from '../options.js';

/** One step on the page. Its target is a selector of Playwright's: CSS, `text=More` or `//xpath`. */
export type RenderAction =
  | { click: string }
  | { fill: string; value: string }
  | { select: string; value: string }
  | { press: string; key: string }
  | { waitFor: string }
  | { scroll: true | number };

/** They take effect in this order: `waitUntil`, `actions`, `waitFor`, `scroll`, then the pictures. */
export interface RenderOptions {
  /** `quiet`: the page's own requests have ended. It is the default, unless `waitFor` says what to wait for. */
  waitUntil?: 'quiet' | 'load' | 'domcontentloaded';
  actions?: readonly RenderAction[];
  /** A selector that something has to match. */
  waitFor?: string;
  /** Scrolls until nothing is added, or at most this many times. */
  scroll?: boolean | number;
  /** `image`, `font`, `media`, `stylesheet`, or a part of a URL, in which `*` is any text. */
  block?: string | readonly string[];
  /** The XHR and fetch replies to keep: all, or those whose URL has such a part. */
  capture?: boolean | string | readonly string[];
  /** A PNG of the whole page, or of the `viewport` alone. */
  screenshot?: boolean | 'viewport';
  pdf?: boolean;
  viewport?: { width: number; height: number };
  /** Such as `de-CH`. */
  locale?: string;
  /** Seconds for each wait. Defaults to `RENDER_TIMEOUT`. */
  timeout?: number;
}

export type Render = boolean | RenderOptions;

/** The browser's side of a response. */
export interface Rendering<Reply> {
  readonly captured: readonly Reply[];
  readonly screenshot?: Buffer | undefined;
  readonly pdf?: Buffer | undefined;
  /** Whether the browser ended while the callback had the page. */
  isLost?(): boolean;
  /** Both throw once the page is closed. */
  page(): Page;
  refresh(): Promise<Reply>;
}

export type { Page };

type Check = [fits: (value: unknown) => boolean, expected: string];

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isSwitch = (value: unknown): boolean => typeof value === 'boolean';
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) > 0;
const isPatterns = (value: unknown): boolean => [value].flat().every(isText);
const isSide = (value: unknown): boolean => isCount(value) && (value as number) <= 10_000;

function isAction(action: unknown): boolean {
  const { click, fill, select, press, waitFor, scroll, value, key } = Object(action);
  const count = Object.keys(Object(action)).length;
  if (count === 1) return isText(click ?? waitFor) || scroll === true || isCount(scroll);
  return count === 2 && ((isText(fill ?? select) && typeof value === 'string') || (isText(press) && isText(key)));
}

function isLocale(value: unknown): boolean {
  try {
    return typeof value === 'string' && Boolean(new Intl.Locale(value));
  } catch {
    return false;
  }
}

const CHECKS: Readonly<Record<keyof RenderOptions, Check>> = {
  waitUntil: [
    (value) => ['quiet', 'load', 'domcontentloaded'].includes(value as string),
    "'quiet', 'load' or 'domcontentloaded'",
  ],
  actions: [
    (value) => Array.isArray(value) && value.every(isAction),
    'a list of { click }, { fill, value }, { select, value }, { press, key }, { waitFor } and { scroll }',
  ],
  waitFor: [isText, 'a selector'],
  scroll: [(value) => isSwitch(value) || isCount(value), 'true, or the most times to scroll'],
  block: [isPatterns, 'a string or a list of strings, in which * is any text'],
  capture: [(value) => isSwitch(value) || isPatterns(value), 'true, a string or a list of strings'],
  screenshot: [(value) => isSwitch(value) || value === 'viewport', "true or 'viewport'"],
  pdf: [isSwitch, 'true or false'],
  viewport: [(value) => isSide(Object(value).width) && isSide(Object(value).height), '{ width, height } in pixels'],
  locale: [isLocale, 'a language tag such as de-CH'],
  timeout: [(value) => Number.isFinite(value) && (value as number) > 0, 'a number of seconds'],
};

/** Throws for what the browser could not do, or a store could not keep. `owner` begins the message. */
export function checkRender(render: Render | undefined, owner: string): Render | undefined {
  if (render === undefined || render === null || typeof render === 'boolean') return render ?? undefined;
  if (typeof render !== 'object' || Array.isArray(render)) {
    throw new TypeError(`${owner} has a render that is not true, false or options such as { waitFor: '.price' }.`);
  }
  refuseUnknownOptions(render, Object.keys(CHECKS), `${owner}: render`);
  for (const [name, [fits, expected]] of Object.entries(CHECKS)) {
    const value = render[name as keyof RenderOptions];
    if (value !== undefined && !fits(value)) throw new TypeError(`${owner} needs render.${name} to be ${expected}.`);
  }
  return render;
}
