import { DOWNLOADER_SETTINGS, type DownloaderSettings } from '../downloader/settings.js';
import { FEED_SETTINGS, type FeedSettings } from '../feed-delivery/settings.js';
import { MAIL_SETTINGS, type MailSettings } from '../mail/settings.js';
import { MEDIA_SETTINGS, type MediaSettings } from '../media/settings.js';
import { ITEM_SETTINGS, type ItemSettings } from '../pipelines/settings.js';
import { RENDER_SETTINGS, type RenderSettings } from '../rendering/settings.js';
import { CORE_SETTINGS, type CoreSettings } from './core.js';
import type { SettingTable } from './kinds.js';

/** Every built-in setting, with its type. */
export interface KnownSettings
  extends CoreSettings,
    DownloaderSettings,
    FeedSettings,
    ItemSettings,
    MediaSettings,
    MailSettings,
    RenderSettings {}

export const KNOWN_SETTINGS: SettingTable<KnownSettings> = {
  ...CORE_SETTINGS,
  ...DOWNLOADER_SETTINGS,
  ...FEED_SETTINGS,
  ...ITEM_SETTINGS,
  ...MEDIA_SETTINGS,
  ...MAIL_SETTINGS,
  ...RENDER_SETTINGS,
};

/** A class's field has a widened type: `'breadth-first'` is a `string` there. */
type Widened<T> = T extends string
  ? string
  : T extends readonly unknown[] | ((...args: never[]) => unknown)
    ? T
    : T extends object
      ? object
      : T;

/** Settings as people write them: any of the built-in ones, and their own. */
export type SettingsInput = { readonly [Name in keyof KnownSettings]?: Widened<KnownSettings[Name]> } & {
  readonly [name: string]: unknown;
};
