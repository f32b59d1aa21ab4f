import type { Stats } from '../../protocol/commit.js';
import type { HeadersInit } from '../../spider/http/headers.js';
import type { RequestMeta } from '../../spider/http/meta.js';
import type { Request } from '../../spider/http/request.js';
import type { SpiderArgs } from '../../spider/spider.js';
import type { SettingsInput } from '../settings/known.js';
import type { Item } from '../signals.js';

export interface CallbackOptions {
  /** The page: HTML, or whatever the callback reads. */
  body: string | Uint8Array;
  /** Defaults to the spider's first start URL. */
  url?: string;
  /** The name of a method. Defaults to the one that takes the spider's start pages. */
  callback?: string;
  status?: number;
  headers?: HeadersInit;
  meta?: RequestMeta;
  cbKwargs?: object;
  args?: SpiderArgs;
  /** The default export of `dragline.config.ts`. The spider's `customSettings` win over these. */
  projectSettings?: SettingsInput;
  /** They win over the spider's `customSettings`. */
  settings?: SettingsInput;
  /** Bodies by URL, for what the callback or a pipeline downloads on the side. Any other download fails. */
  downloads?: Readonly<Record<string, string | Uint8Array>>;
}

export interface CallbackOutput<T = Item> {
  /** As the pipelines left them. */
  items: T[];
  /** Those that the crawl would have scheduled. None is fetched. */
  requests: Request[];
  /** The items that a pipeline dropped. */
  dropped: { item: T; reason: string }[];
  stats: Stats;
}
