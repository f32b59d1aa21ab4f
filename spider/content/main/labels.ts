/** What a page's own markup says is no content: by tag, by role, or by a word in a class or an id. */
import type { Element } from '../node.js';
import { setOf } from '../text.js';

const FRAME_TAGS = setOf('dialog footer nav search');
const FRAME_ROLES = setOf('alertdialog banner contentinfo dialog menu menubar navigation search toolbar');
const CONSENT = /consent|gdpr|onetrust|cookiebot|cookie[-_]?(?:ba[nr]|notice|law|popup|modal|message|pref|setting)/i;

const FURNITURE =
  setOf(`actions ad ads advert advertisement announcement bio breadcrumb breadcrumbs buttons cookie cookies
  copyright disclaimer drawer facets filter filters footer login masthead megamenu menu minicart modal nav navbar navigation
  newsletter pager pagination popular popup promo recent recommendations recommended refinements related respond reviews share
  sharing sidebar signup skip social sponsored submenu subscribe tags toc toolbar topbar trending upsell`);
/** What an article can do without, and a thread consists of. */
const OF_POSTS = setOf('author byline comment comments disqus meta');
/** What follows every post of a thread. In a manual, it is what matters most. */
const OF_POSTERS = setOf('signature');

/** True of few names, which spares the rest being taken apart. */
const ANY_WORD = new RegExp([...FURNITURE, ...OF_POSTS, ...OF_POSTERS].join('|'));

/** These say what an element has or is about, and not what it is: `has-sidebar`, `tag-social`, `md:nav`. */
const NOT_A_NAME = /^(?:has|with|without|no|is|tag|category|and|enable|show|hide)[-_]|[:[(]/;
const FOR_SCREEN_READERS = /sr-only|visually-?hidden|screen-reader/i;
const NOTE = /note|admonition|callout|warning|caution|tip\b|quote|topic/i;

function namesOf(element: Element): string {
  const { classes, name } = element;
  if (!element.has('id') && !name.includes('-')) return classes;
  // The id of a heading, a section or a term is made of its own words.
  const isTitled = /^(?:h\d|section|dt|span|a)$/.test(element.name) || /^(?:(?:ref)?sect|chapter)\w*$/.test(classes);
  return `${classes} ${isTitled ? '' : (element.attribute('id') ?? '')}${element.name.includes('-') ? ` ${element.name}` : ''}`;
}

/** Whether it is surely part of the site's frame: navigation, a footer, a dialog or a request for consent. */
export function isFrame(element: Element): boolean {
  if (FRAME_TAGS.has(element.name) || FRAME_ROLES.has(element.attribute('role') ?? '')) return true;
  return element.name !== 'body' && element.name !== 'html' && CONSENT.test(namesOf(element));
}

/** A page has few distinct classes, and a site's pages have the same. */
const wordsByNames = new Map<string, readonly string[]>();
const MAX_REMEMBERED = 2000;

function wordsIn(names: string): readonly string[] {
  const known = wordsByNames.get(names);
  if (known) return known;
  const own = ANY_WORD.test(names.toLowerCase()) ? names.split(/\s+/).filter((name) => !NOT_A_NAME.test(name)) : [];
  const all = own
    .join(' ')
    .replace(/([a-z])(?=[A-Z])/g, '$1 ')
    .toLowerCase()
    .split(/[^a-z]+/);
  const words = all.filter((word) => FURNITURE.has(word) || OF_POSTS.has(word) || OF_POSTERS.has(word));
  if (FOR_SCREEN_READERS.test(names)) words.push('unseen');
  if (wordsByNames.size >= MAX_REMEMBERED) wordsByNames.clear();
  wordsByNames.set(names, words);
  return words;
}

/** The words by which it is probably furniture. */
export function furnitureWords(element: Element, isThread: boolean): readonly string[] {
  const names = namesOf(element);
  const found = wordsIn(names);
  const words = found.length > 0 ? found.filter((word) => !(isThread ? OF_POSTS : OF_POSTERS).has(word)) : found;
  const isAside = element.name === 'aside' || element.attribute('role') === 'complementary';
  return isAside && !NOTE.test(`${names} ${element.attribute('role')}`) ? [...words, 'aside'] : words;
}
