/** Who wrote a page, when, in what language and under what title. */
import type { Element } from '../node.js';
import { metaTags } from '../structured/open-graph.js';
import { keepVisible, plainText, squeeze } from '../text.js';
import type { MainContent, Thing } from '../types.js';
import { findDay } from '../values/day.js';

const WRITTEN = /Article|Posting|Report|Recipe|Review$|Question|HowTo$/;
const SEPARATOR = /\s+[-|–—·•»:/]+\s+/;

const textOf = (element: Element): string => squeeze(plainText(keepVisible(element.copy())));
const comparable = (text: string): string => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '');
const strings = (values: unknown[]): string[] =>
  values.flatMap((value) => (typeof value === 'string' && squeeze(value)) || []);

interface Sources {
  root: Element;
  meta(...names: string[]): string[];
  things: Thing[];
  /** The things that describe the page itself: an article before a mere page. */
  works: Thing[];
}

/** The heading that the page's other titles confirm, since those add the site's name and an `<h1>` may be a logo. */
function titleOf({ root, meta, works }: Sources): string | undefined {
  const own = root.named('head').flatMap((head) => head.named('title'))[0] ?? root.named('title')[0];
  const stated = strings([...meta('og:title', 'twitter:title'), own?.source, ...works.map((work) => work.headline)]);
  const site = comparable(meta('og:site_name')[0] ?? '');
  const headings = root
    .named('h1')
    .map(textOf)
    .filter((text) => comparable(text) && comparable(text) !== site);
  const confirmed = headings.filter((text) => stated.some((title) => comparable(title).includes(comparable(text))));
  const first = confirmed.find((text) => stated.some((title) => comparable(title).startsWith(comparable(text))));
  const heading =
    first ?? confirmed.sort((a, b) => b.length - a.length)[0] ?? (headings.length === 1 ? headings[0] : undefined);
  if (heading || !stated[0]) return heading ?? headings[0];
  const last = stated[0].split(SEPARATOR).at(-1)!;
  const isSite = last !== stated[0] && (comparable(last) === site || / \| /.test(stated[0]));
  return isSite ? stated[0].slice(0, -last.length).replace(/\s+\S+\s+$/, '') : stated[0];
}

function authorOf({ root, meta, things, works }: Sources): string | undefined {
  const nameOf = (author: Thing | string | null): unknown =>
    typeof author === 'string'
      ? author
      : (author?.name ?? things.find((thing) => thing['@id'] && thing['@id'] === author?.['@id'])?.name);
  const marked = (attribute: string, value: RegExp): string[] =>
    root
      .having(attribute)
      .filter((each) => value.test(each.attribute(attribute)!))
      .slice(0, 5)
      .map(
        (each) =>
          each.attribute('content') ??
          textOf(each.having('itemprop').find((part) => part.attribute('itemprop') === 'name') ?? each),
      );
  const sources = [
    () => works.map((work) => [...new Set(strings([work.author].flat().map(nameOf)))].join(', ')),
    () => meta('author', 'article:author', 'dc.creator', 'citation_author', 'parsely-author'),
    () => marked('itemprop', /^author$/),
    () => marked('rel', /^author$/),
    () =>
      marked(
        'class',
        /(?:^|\s)(?!comment|review|testimon|quote)[\w-]*(?:author[-_]*name|byline|(?<![\w-])(?:post-|entry-)?author)(?:\s|$)/i,
      ),
  ];
  for (const source of sources) {
    const names = strings(source()).map((name) => name.replace(/^(?:(?:written|posted) )?by:? /i, ''));
    const name = names.find((each) => each.length < 100 && /\p{L}/u.test(each) && !/^https?:|\d{4}/.test(each));
    if (name) return name;
  }
  return undefined;
}

/** A date that can be read in two ways is left out. */
function isoDate(text: string): string | undefined {
  try {
    const found = findDay(text, undefined);
    if (!found || found.year < 1000) return undefined;
    const date = new Date(Date.UTC(found.year, found.month - 1, found.day));
    if (date.getUTCMonth() !== found.month - 1) return undefined;
    const time = /^\d{4}-\d\d-\d\d[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:(Z)|([+-]\d\d):?(\d\d))?/.exec(text);
    return (
      date.toISOString().slice(0, 10) +
      (time ? `T${time[1]}${time[2] ?? (time[3] ? `${time[3]}:${time[4]}` : '')}` : '')
    );
  } catch {
    return undefined;
  }
}

function publishedOf({ root, meta, works }: Sources, main: Element): string | undefined {
  const stated = (element: Element): string =>
    element.attribute('content') ?? element.attribute('datetime') ?? element.source;
  const sources = [
    () => works.map((work) => work.datePublished ?? work.dateCreated),
    () =>
      meta(
        'article:published_time',
        'date',
        'pubdate',
        'publish-date',
        'dc.date',
        'dc.date.issued',
        'citation_publication_date',
      ),
    () =>
      root
        .having('itemprop')
        .filter((each) => each.attribute('itemprop') === 'datePublished')
        .map(stated),
    () => (main.named('time').length > 0 ? main : root).named('time').slice(0, 1).map(stated),
  ];
  for (const source of sources) {
    const date = strings(source()).map(isoDate).find(Boolean);
    if (date) return date;
  }
  return undefined;
}

function languageOf({ root, meta }: Sources, header: string | undefined): string | undefined {
  const html = root.copy().elements[0];
  const tags = strings([
    html?.attribute('lang'),
    html?.attribute('xml:lang'),
    ...meta('content-language', 'og:locale'),
    header,
  ]);
  const tag = tags.find((each) => /^[a-z]{2,3}(?:[-_][a-z\d]{2,8})*$/i.test(each));
  return tag
    ?.toLowerCase()
    .replaceAll('_', '-')
    .replace(/-[a-z]{2}$/, (region) => region.toUpperCase());
}

export function about(
  root: Element,
  main: Element,
  things: Thing[],
  language: string | undefined,
): Omit<MainContent, 'text' | 'markdown'> {
  const tags = metaTags(root);
  const meta = (...names: string[]): string[] =>
    names.flatMap((name) => tags.filter((tag) => tag[0] === name).map((tag) => tag[1]));
  const ofType = (type: RegExp): Thing[] =>
    things.filter((thing) => strings([thing['@type']].flat()).some((name) => type.test(name)));
  const sources = { root, meta, things, works: [...ofType(WRITTEN), ...ofType(/Page$/)] };
  return {
    title: titleOf(sources) ?? null,
    author: authorOf(sources) ?? null,
    published: publishedOf(sources, main) ?? null,
    language: languageOf(sources, language) ?? null,
  };
}
