import { type SettingTable, setting } from '../settings/kinds.js';

export type RenderMode = 'marked' | 'always' | 'auto';

/** The settings of rendering. */
export interface RenderSettings {
  /** Which requests go to the browser when they do not say: none, all, or the kinds of page that need it. */
  RENDER: RenderMode;
  /** The options of every rendered request. A request's own win, one by one. */
  RENDER_OPTIONS: object;
  /** Seconds for each wait on a page. */
  RENDER_TIMEOUT: number;
  /** The most pages open at once. Null scales it to the memory limit. */
  RENDER_CONCURRENCY: number | null;
  /** A browser is replaced after this many pages. */
  RENDER_PAGES_PER_BROWSER: number;
  /** Null uses Chromium's sandbox where the system allows it. True refuses to run without. */
  RENDER_SANDBOX: boolean | null;
  /** A browser that runs elsewhere, in place of a local one. */
  RENDER_CDP_URL: string | null;
  /** Null takes the variable of this name, and then looks on `PATH`. */
  CHROMIUM_PATH: string | null;
}

export const RENDER_SETTINGS: SettingTable<RenderSettings> = {
  RENDER: setting.oneOf(['marked', 'always', 'auto'], 'marked'),
  RENDER_OPTIONS: setting.object({}),
  RENDER_TIMEOUT: setting.number(30, 0.1),
  RENDER_CONCURRENCY: setting.nullable(setting.integer(1, 1)),
  RENDER_PAGES_PER_BROWSER: setting.integer(1000, 1),
  RENDER_SANDBOX: setting.nullable(setting.boolean(true)),
  RENDER_CDP_URL: setting.nullable(setting.string()),
  CHROMIUM_PATH: setting.nullable(setting.string()),
};
