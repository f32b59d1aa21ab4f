import { createHash } from 'node:crypto';
import type { MainContent, StructuredData } from '../../spider/content/types.js';
import type { Response } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import { DropItem } from '../errors.js';
import type { Pipeline } from '../plugins/interfaces.js';
import { linksWithoutSession, withoutSession } from './urls.js';

/** It has nothing of the visit, such as a time, so a page that has not changed gives the same item. */
export interface PageItem extends Omit<MainContent, 'text'> {
  url: string;
  structuredData: StructuredData;
}

export const digestOf = (...parts: unknown[]): string =>
  createHash('sha1').update(JSON.stringify(parts)).digest('base64');

export function pageItem(url: string, response: Response, { text: _, markdown, ...about }: MainContent): PageItem {
  const json = JSON.stringify(response.structuredData());
  const structuredData = JSON.parse(json.replace(/(?<=[:,[]")https?:[^"\\\s]+(?=")/g, withoutSession));
  return { url, ...about, markdown: linksWithoutSession(markdown), structuredData };
}

/** The engine logs a drop of this name at DEBUG. */
class DuplicateItem extends DropItem {
  override readonly name = 'DuplicateItem';
}

/** A page that has several URLs and names no canonical one, as `/` and `/index.html`, is kept under the first. */
export const oncePerPage: Pipeline<PageItem> = {
  async processItem({ url, title, markdown }, { firstSeen }) {
    // Its links to itself differ with the URL, and so may the queries of the others.
    const content = markdown.replace(/\]\(\S*?#/g, '](#').replace(/(?<=[^!]\[[^[\]]*\]\([^\s?)]*)\?[^\s)]*/g, '');
    if (!(await firstSeen(`url ${url}`))) throw new DuplicateItem(`${url} has been stored.`);
    if (markdown !== '' && !(await firstSeen(digestOf(title, content))))
      throw new DuplicateItem(`${url} is a copy of another page.`);
  },
};

/** It has to be the last step that drops or waits, so that the count that it reads is exact. */
export function upTo(limit: number): (crawler: Crawler) => Pipeline {
  return ({ stats, close, getLogger }) => ({
    processItem() {
      const count = stats.getValue('item_scraped_count', 0);
      if (count + 1 >= limit) close('page_limit');
      if (count >= limit) throw new DuplicateItem(`The limit of ${limit} pages has been reached.`);
      if (count + 1 === limit)
        getLogger('site').warning('Stopping at the limit of %d pages. Raise the limit for more.', limit);
    },
  });
}
