import { LOG_LEVELS, type LogLevel } from '../../protocol/commit.js';
import { MAX_WORKERS, SPLITS } from '../../protocol/crew.js';
import type { Request } from '../../spider/http/request.js';
import { type Setting, type SettingTable, setting } from './kinds.js';

export const REFERRER_POLICIES = [
  'scrapy-default',
  'no-referrer',
  'no-referrer-when-downgrade',
  'same-origin',
  'origin',
  'strict-origin',
  'origin-when-cross-origin',
  'strict-origin-when-cross-origin',
  'unsafe-url',
] as const;
export type ReferrerPolicy = (typeof REFERRER_POLICIES)[number];

/** The pace of one host, in place of the general settings. */
export interface SlotSettings {
  concurrency?: number;
  delay?: number;
  randomizeDelay?: boolean;
}

/** Gives requests that are the same an equal string. `standard` is what the built-in one gives. */
export type Fingerprinter = (request: Request, standard: (request: Request) => string) => string;

/** The settings of the engine and its built-ins. Times are in seconds, and a limit of 0 is no limit. */
export interface CoreSettings {
  BOT_NAME: string;
  /** The folder in which a crawl outside the platform keeps itself, so that the same command resumes it. */
  JOBDIR: string | null;
  /** The processes that share a crawl outside the platform. A job takes the option `workers`. */
  WORKERS: number;
  /** With several workers: whether a site stays with one of them, or its requests go to all. */
  SPLIT_BY: 'site' | 'request';

  CONCURRENT_REQUESTS: number;
  CONCURRENT_REQUESTS_PER_DOMAIN: number;
  /** The most items of one page that are in the pipelines at once. */
  CONCURRENT_ITEMS: number;
  DOWNLOAD_DELAY: number;
  /** Waits between 0.5 and 1.5 times `DOWNLOAD_DELAY`. */
  RANDOMIZE_DOWNLOAD_DELAY: boolean;
  DOWNLOAD_SLOTS: Readonly<Record<string, SlotSettings>>;
  /** Bytes of responses in callbacks and pipelines above which no further request is sent. */
  SCRAPER_SLOT_MAX_ACTIVE_SIZE: number;
  /** How long a callback, or a pipeline's step, may go without yielding or ending. */
  CALLBACK_TIMEOUT: number;

  AUTOTHROTTLE_ENABLED: boolean;
  AUTOTHROTTLE_START_DELAY: number;
  AUTOTHROTTLE_MAX_DELAY: number;
  AUTOTHROTTLE_TARGET_CONCURRENCY: number;
  AUTOTHROTTLE_DEBUG: boolean;

  CRAWL_ORDER: 'depth-first' | 'breadth-first';
  DEPTH_LIMIT: number;
  /** Lowers a request's priority by this much for each level of depth. */
  DEPTH_PRIORITY: number;
  DEPTH_STATS_VERBOSE: boolean;
  /** The most waiting requests that the process holds. The rest are in the store alone. */
  FRONTIER_WINDOW: number;
  /** The most start requests that wait in the frontier at once. */
  START_REQUESTS_AHEAD: number;
  REQUEST_FINGERPRINTER: Fingerprinter | null;
  DUPEFILTER_DEBUG: boolean;

  HTTPERROR_ALLOW_ALL: boolean;
  HTTPERROR_ALLOWED_CODES: readonly number[];
  REFERER_ENABLED: boolean;
  REFERRER_POLICY: ReferrerPolicy;
  URLLENGTH_LIMIT: number;
  /** Bytes of one item as JSON. No store takes more than 24 MiB. */
  ITEM_MAXSIZE: number;
  /** Drops an item when an earlier one had the same values in these fields. */
  ITEM_UNIQUE_FIELDS: readonly string[];

  CLOSESPIDER_TIMEOUT: number;
  CLOSESPIDER_TIMEOUT_NO_ITEM: number;
  CLOSESPIDER_ITEMCOUNT: number;
  CLOSESPIDER_PAGECOUNT: number;
  CLOSESPIDER_PAGECOUNT_NO_ITEM: number;
  CLOSESPIDER_ERRORCOUNT: number;

  /** What a job on the platform is expected to give. One that misses an expectation is flagged. */
  EXPECT_MIN_ITEMS: number | null;
  EXPECT_FIELDS: readonly string[];
  EXPECT_MAX_ERRORS: number | null;

  MEMUSAGE_ENABLED: boolean;
  MEMUSAGE_LIMIT_MB: number;
  MEMUSAGE_WARNING_MB: number;
  MEMUSAGE_CHECK_INTERVAL_SECONDS: number;

  LOG_ENABLED: boolean;
  LOG_LEVEL: LogLevel;
  LOG_FILE: string | null;
  LOG_FILE_APPEND: boolean;
  LOGSTATS_INTERVAL: number;
  STATS_DUMP: boolean;
}

const SLOT_SETTINGS: Readonly<Record<string, Setting<unknown>>> = {
  concurrency: setting.integer(1, 1),
  delay: setting.number(0),
  randomizeDelay: setting.boolean(true),
};

function isSlot(slot: unknown): boolean {
  if (typeof slot !== 'object' || slot === null) return false;
  return Object.entries(slot).every(
    ([name, value]) => Object.hasOwn(SLOT_SETTINGS, name) && SLOT_SETTINGS[name]!.read(value) === value,
  );
}

export const CORE_SETTINGS: SettingTable<CoreSettings> = {
  BOT_NAME: setting.string('dragline'),
  JOBDIR: setting.nullable(setting.string()),
  WORKERS: {
    default: 1,
    expected: `a whole number from 1 to ${MAX_WORKERS}`,
    read(value) {
      const count = setting.integer(1, 1).read(value);
      return count !== undefined && count <= MAX_WORKERS ? count : undefined;
    },
  },
  SPLIT_BY: setting.oneOf(SPLITS, 'site'),

  CONCURRENT_REQUESTS: setting.integer(16, 1),
  CONCURRENT_REQUESTS_PER_DOMAIN: setting.integer(8, 1),
  CONCURRENT_ITEMS: setting.integer(100, 1),
  DOWNLOAD_DELAY: setting.number(0),
  RANDOMIZE_DOWNLOAD_DELAY: setting.boolean(true),
  DOWNLOAD_SLOTS: {
    default: {},
    expected: 'an object such as { "example.com": { "concurrency": 2, "delay": 0.5, "randomizeDelay": false } }',
    read(value) {
      const slots = setting.object<Record<string, SlotSettings>>({}).read(value);
      return slots && Object.values(slots).every(isSlot) ? slots : undefined;
    },
  },
  SCRAPER_SLOT_MAX_ACTIVE_SIZE: setting.integer(5_000_000, 1),
  CALLBACK_TIMEOUT: setting.number(0),

  AUTOTHROTTLE_ENABLED: setting.boolean(false),
  AUTOTHROTTLE_START_DELAY: setting.number(5),
  AUTOTHROTTLE_MAX_DELAY: setting.number(60),
  AUTOTHROTTLE_TARGET_CONCURRENCY: setting.number(1, 0.01),
  AUTOTHROTTLE_DEBUG: setting.boolean(false),

  CRAWL_ORDER: setting.oneOf(['depth-first', 'breadth-first'], 'depth-first'),
  DEPTH_LIMIT: setting.integer(0),
  DEPTH_PRIORITY: setting.integer(0, -Infinity),
  DEPTH_STATS_VERBOSE: setting.boolean(false),
  FRONTIER_WINDOW: setting.integer(4000, 4),
  START_REQUESTS_AHEAD: setting.integer(10_000, 1),
  REQUEST_FINGERPRINTER: setting.nullable<Fingerprinter>({
    default: (request, standard) => standard(request),
    expected: 'a function',
    read: (value) => (typeof value === 'function' ? (value as Fingerprinter) : undefined),
  }),
  DUPEFILTER_DEBUG: setting.boolean(false),

  HTTPERROR_ALLOW_ALL: setting.boolean(false),
  HTTPERROR_ALLOWED_CODES: setting.list(setting.integer(0)),
  REFERER_ENABLED: setting.boolean(true),
  REFERRER_POLICY: setting.oneOf(REFERRER_POLICIES, 'scrapy-default'),
  URLLENGTH_LIMIT: setting.integer(2083),
  ITEM_MAXSIZE: setting.integer(16 * 1024 * 1024),
  ITEM_UNIQUE_FIELDS: setting.list(setting.string()),

  CLOSESPIDER_TIMEOUT: setting.number(0),
  CLOSESPIDER_TIMEOUT_NO_ITEM: setting.number(0),
  CLOSESPIDER_ITEMCOUNT: setting.integer(0),
  CLOSESPIDER_PAGECOUNT: setting.integer(0),
  CLOSESPIDER_PAGECOUNT_NO_ITEM: setting.integer(0),
  CLOSESPIDER_ERRORCOUNT: setting.integer(0),

  EXPECT_MIN_ITEMS: setting.nullable(setting.integer(0)),
  EXPECT_FIELDS: setting.list(setting.string()),
  EXPECT_MAX_ERRORS: setting.nullable(setting.integer(0)),

  MEMUSAGE_ENABLED: setting.boolean(true),
  MEMUSAGE_LIMIT_MB: setting.number(0),
  MEMUSAGE_WARNING_MB: setting.number(0),
  MEMUSAGE_CHECK_INTERVAL_SECONDS: setting.number(0.25, 0.01),

  LOG_ENABLED: setting.boolean(true),
  LOG_LEVEL: setting.oneOf(LOG_LEVELS, 'DEBUG'),
  LOG_FILE: setting.nullable(setting.string()),
  LOG_FILE_APPEND: setting.boolean(true),
  LOGSTATS_INTERVAL: setting.number(60),
  STATS_DUMP: setting.boolean(true),

  SPIDER_MIDDLEWARES: setting.plugins(),
  ITEM_PIPELINES: setting.plugins(),
  EXTENSIONS: setting.plugins(),
};
