// The differences that from-scrapy.md states. Each has a phrase of that page, and `blur`, which takes exactly that
// difference out of an answer. Two answers that agree once blurred differ in nothing else.
import { isDeepStrictEqual } from 'node:util';

const eachText = (change) => (answer) => answer.map(change);
const isLinks = (query) => 'links' in query;
const isMarkup = (query) => query.markup === true;
const bytesOf = (text) =>
  Buffer.from(text)
    .toString('latin1')
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

function asOneUrl([url, ...rest]) {
  const href = URL.canParse(url) ? new URL(url).href : url;
  // Python drops an empty query, and the empty segments of a relative path.
  return [
    bytesOf(href)
      .replace(/\?(?=#|$)/, '')
      .replace(/(?<!:)\/\/+/g, '/'),
    ...rest,
  ];
}

function firstOfEach(links) {
  const seen = new Set();
  return links.filter(([url]) => seen.size < seen.add(url).size);
}

const DIFFERENCES = [
  {
    phrase: 'As a browser resolves them',
    concerns: isLinks,
    blur: (links, query) => (query.links.unique === false ? links.map(asOneUrl) : firstOfEach(links.map(asOneUrl))),
  },
  {
    phrase: 'Trims and escapes an `href`',
    concerns: isMarkup,
    blur: eachText((markup) =>
      markup
        .replace(/ (href|src|action|name)=(["'])\s*(.*?)\2/gs, (_, name, _quote, url) => ` ${name}=${bytesOf(url)}`)
        .replace(/(<li\b[^>]*>)<\/li>/g, '$1'),
    ),
  },
  {
    phrase: 'Writes `hidden=""`',
    concerns: isMarkup,
    blur: eachText((markup) =>
      markup.replace(/ (checked|defer|disabled|multiple|nowrap|readonly|selected)="[^"]*"/g, ' $1').replace(/=""/g, ''),
    ),
  },
  {
    phrase: 'Closes `<wbr>`',
    concerns: isMarkup,
    blur: eachText((markup) => markup.replace(/<\/(?:wbr|source|track|embed|keygen)>/g, '')),
  },
  {
    phrase: "`<!-- -->` in an attribute's value",
    concerns: isMarkup,
    blur: eachText((markup) =>
      markup.replace(
        /&lt;(!--.*?--)&gt;/gs,
        (_, inside) => `<${inside.replaceAll('&lt;', '<').replaceAll('&gt;', '>')}>`,
      ),
    ),
  },
  {
    phrase: 'The order of `xmlns` declarations',
    concerns: isMarkup,
    blur: eachText((markup) => markup.replace(/(?: xmlns[^=]*="[^"]*")+/, (all) => all.split(' ').sort().join(' '))),
  },
  {
    phrase: 'Names in inline SVG',
    concerns: isMarkup,
    blur: eachText((markup) => markup.replace(/<svg.*<\/svg>/gs, (svg) => svg.toLowerCase())),
  },
];

/** The phrases that account for all that differs between two answers, or undefined. */
export function explain(query, ours, theirs) {
  if (!Array.isArray(ours) || !Array.isArray(theirs)) return undefined;
  const agreeWith = (differences) =>
    isDeepStrictEqual(
      ...[ours, theirs].map((answer) => differences.reduce((rest, { blur }) => blur(rest, query), answer)),
    );
  let needed = DIFFERENCES.filter(({ concerns }) => concerns(query));
  if (!agreeWith(needed)) return undefined;
  for (const difference of needed) {
    const others = needed.filter((other) => other !== difference);
    if (agreeWith(others)) needed = others;
  }
  return needed.map(({ phrase }) => phrase);
}
