import { markdownOf } from '../markdown/blocks.js';
import type { Element } from '../node.js';
import { jsonLdOf } from '../structured/json-ld.js';
import { keepVisible, plainText } from '../text.js';
import type { MainContent, Thing } from '../types.js';
import { about } from './about.js';
import { measure } from './measure.js';
import { dropFurniture, dropLeftovers, dropRepeats, type Kind, narrow, withoutFrame } from './steps.js';

export interface Page {
  baseUrl: string;
  /** From the response's header. */
  language: string | undefined;
  parse(html: string): Element;
}

const THREAD_URL =
  /\b(?:forums?|threads?|discussions?|viewtopic|showthread|comments)\b|\/(?:questions|topic|t\/[^/]+)\/\d/;

function kindOf(root: Element, things: Thing[], url: string): Kind {
  const stated = root.having('itemtype').map((scope) => scope.attribute('itemtype'));
  const types = [...things.flatMap((thing) => thing['@type']), ...stated]
    .filter((type) => typeof type === 'string')
    .join(' ');
  if (/DiscussionForumPosting|QAPage/.test(types) || THREAD_URL.test(url)) return 'thread';
  if (/(?<!Tech)Article|BlogPosting/.test(types)) return 'article';
  return /Product\b|ProductGroup/.test(types) ? 'product' : 'other';
}

/** What a reader sees. A page that its scripts would fill may hold a version for readers without them. */
function readable(root: Element, page: Page): Element {
  const shown = withoutFrame(root);
  const others = root
    .named('noscript')
    .map(({ source }) => source)
    .filter((source) => source.length > 1000);
  if (others.length === 0) return shown;
  const own = measure(shown)(shown).prose;
  if (own >= 300) return shown;
  const other = withoutFrame(page.parse(others.join('')));
  return measure(other)(other).prose > own ? other : shown;
}

function findMain(root: Element, page: Page, things: Thing[]): Element {
  const kind = kindOf(root, things, page.baseUrl);
  const content = readable(root, page);
  const sizeOf = dropFurniture(content, kind);
  // A page that is all frame, such as an index in a `<nav>`, has that as its content.
  if (sizeOf(content).text === 0) return keepVisible(root.copy());
  const main = narrow(content, kind, sizeOf);
  dropLeftovers(main, kind, sizeOf);
  dropRepeats(main, kind, sizeOf);
  return main;
}

export function extractMain(root: Element, page: Page): MainContent {
  const things = jsonLdOf(root);
  const main = findMain(root, page, things);
  return {
    ...about(root, main, things, page.language),
    text: plainText(main),
    markdown: markdownOf([main], page.baseUrl),
  };
}
