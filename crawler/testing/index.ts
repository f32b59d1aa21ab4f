import type { SpiderClass } from '../../spider/spider.js';
import type { Item } from '../signals.js';
import type { CallbackOptions, CallbackOutput } from './options.js';

export type { CallbackOptions, CallbackOutput };

/**
 * Runs one callback on a page that is given, in a real crawl that has no network. Rejects with the error of the callback,
 * of an item's schema or of a pipeline.
 */
export async function runCallback<T = Item>(spider: SpiderClass, options: CallbackOptions): Promise<CallbackOutput<T>> {
  return (await import('./run-page.js')).runGivenPage(spider, options) as Promise<CallbackOutput<T>>;
}
