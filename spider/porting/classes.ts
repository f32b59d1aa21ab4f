/** The classes of a spider that its author wrote. */
import { Spider } from '../spider.js';
import { CrawlSpider } from '../spiders/crawl-spider.js';
import { CSVFeedSpider } from '../spiders/csv-feed-spider.js';
import { SitemapSpider } from '../spiders/sitemap-spider.js';
import { XMLFeedSpider } from '../spiders/xml-feed-spider.js';

type Class = { prototype: object };

const BUILT_IN: readonly unknown[] = [Spider, CrawlSpider, SitemapSpider, CSVFeedSpider, XMLFeedSpider];

/** From the class itself up to the last of its bases and mixins. */
export function ownClasses(Class: unknown): Class[] {
  if (typeof Class !== 'function' || !Class.prototype || BUILT_IN.includes(Class)) return [];
  return [Class, ...ownClasses(Object.getPrototypeOf(Class))];
}

export const sourceOf = (Class: Class): string => Function.prototype.toString.call(Class);

/** A base class's field hides a subclass's getter of the same name. In Python the subclass's property wins. */
export function uncoverGetters(spider: Spider): void {
  const classes = ownClasses(spider.constructor);
  for (const name of Object.keys(spider).filter((key) => /^\w+$/.test(key))) {
    const level = classes.findIndex(({ prototype }) => Object.getOwnPropertyDescriptor(prototype, name)?.get);
    if (level < 0) continue;
    const sets = new RegExp(`\\b${name}\\s*=(?!=)|["']${name}["']`);
    if (!classes.slice(0, level).some((Class) => sets.test(sourceOf(Class)))) Reflect.deleteProperty(spider, name);
  }
}
