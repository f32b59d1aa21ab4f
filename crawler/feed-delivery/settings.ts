import type { FeedFormat, FieldSelection } from '../../exporters/exporter.js';
import { type SettingTable, setting } from '../settings/kinds.js';

export interface FeedSettings {
  FEED_EXPORT_ENCODING: string | null;
  FEED_EXPORT_FIELDS: FieldSelection | null;
  FEED_EXPORT_GUARD_FORMULAS: boolean;
  FEED_EXPORT_INDENT: number;
  FEED_STORE_EMPTY: boolean;
  /** Formats by name, beside the built-in ones or in their place. */
  FEED_EXPORTERS: Readonly<Record<string, FeedFormat>>;
  FEED_TEMPDIR: string | null;
  FEED_STORAGE_S3_ACL: string | null;

  /** Without these, the AWS SDK looks in its usual places. */
  AWS_ACCESS_KEY_ID: string | null;
  AWS_SECRET_ACCESS_KEY: string | null;
  AWS_SESSION_TOKEN: string | null;
  AWS_ENDPOINT_URL: string | null;
  AWS_REGION_NAME: string | null;
}

const optionalText = setting.nullable(setting.string());

export const FEED_SETTINGS: SettingTable<FeedSettings> = {
  FEEDS: setting.object({}),
  FEED_EXPORT_ENCODING: optionalText,
  FEED_EXPORT_FIELDS: setting.nullable<FieldSelection>({
    default: [],
    expected: 'a list of fields, or an object that gives each its name in the output',
    read: (value) => setting.object({}).read(value) ?? setting.list(setting.string()).read(value),
  }),
  FEED_EXPORT_GUARD_FORMULAS: setting.boolean(true),
  FEED_EXPORT_INDENT: setting.integer(0),
  FEED_STORE_EMPTY: setting.boolean(true),
  FEED_EXPORTERS: setting.object({}),
  FEED_STORAGES: setting.object({}),
  FEED_TEMPDIR: optionalText,
  FEED_STORAGE_S3_ACL: optionalText,

  AWS_ACCESS_KEY_ID: optionalText,
  AWS_SECRET_ACCESS_KEY: optionalText,
  AWS_SESSION_TOKEN: optionalText,
  AWS_ENDPOINT_URL: optionalText,
  AWS_REGION_NAME: optionalText,
};
