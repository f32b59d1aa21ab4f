import { Spider } from 'dragline';
import { run } from '../crawler/support.js';

/** Crawls one page, whose callback yields `items`. Its `log` holds the warnings and errors. */
export async function scrape(items, settings, { url = 'data:,', args = {} } = {}) {
  class Fixed extends Spider {
    name = 'fixed';
    startUrls = [url];
    parse() {
      return structuredClone(items);
    }
  }
  const result = await run(Fixed, { LOG_LEVEL: 'WARNING', ...settings }, { args });
  return { ...result, log: result.lines.map(({ message }) => message) };
}
