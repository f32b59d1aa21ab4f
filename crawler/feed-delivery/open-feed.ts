import type { Crawler } from '../crawler.js';
import { toJson } from '../pipelines/item-json.js';
import { Settings } from '../settings/settings.js';
import type { FeedOptions } from './interfaces.js';

export interface FeedWriter {
  write(item: object): Promise<void>;
  /** The feed is complete only once this has resolved. */
  close(): Promise<void>;
}

/**
 * Opens a feed for a pipeline or a script to write to, in any format and storage that `FEEDS` takes.
 * With `crawler`, its feed and AWS settings apply.
 */
export async function openFeed(
  uri: string,
  options: FeedOptions = {},
  crawler?: Pick<Crawler, 'settings'>,
): Promise<FeedWriter> {
  const [{ resolveFeed }, { checkFeed }, { FeedStream }] = await Promise.all([
    import('./feed.js'),
    import('./check.js'),
    import('./stream.js'),
  ]);
  const feed = await resolveFeed(uri, options, crawler ?? { settings: new Settings() });
  await checkFeed(feed);
  const stream = new FeedStream(feed);
  let closing: Promise<unknown> | undefined;
  return {
    async write(item) {
      if (closing) throw new Error(`The feed ${feed.label} is closed.`);
      const json: string | undefined = toJson(item);
      if (!json?.startsWith('{')) throw new TypeError(`An item for ${feed.label} must be an object, and is ${json}.`);
      await stream.add(json);
      if (stream.failure) throw stream.failure;
    },
    async close() {
      closing ??= stream.close();
      await closing;
    },
  };
}
