// Selectors, patterns and link extraction against parsel and Scrapy.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { LinkExtractor, Response, SelectorError } from '../../../dist/spider/index.js';
import { pattern, prose, queriesOver, tagSoup, tidyHtml, xml } from './generate.js';
import { startOracle } from './oracle.js';
import { explain } from './stated.js';
import { nodesOf, outlines, withResolvedLinks } from './trees.js';

const BROWSERS_TREE = "Dragline's is a browser's";
const URL_OF_PAGE = 'https://shop.example/dir/page.html';
const GENERATED_QUERIES = 20;
const NAMESPACES = { dc: 'urn:dc', p: 'urn:g' };

const COMMON_QUERIES = [
  ...['title::text', 'h1 ::text', 'a::attr(href)', 'img::attr(src)', 'p::text', 'ul > li > a::text', 'script::text'],
  ...['meta[property^="og:"]::attr(content)', 'table > tr > td:nth-child(2) ::text', 'option:checked::attr(value)'],
]
  .map((css) => ({ css }))
  .concat(
    ['//body//text()', '//dt/following-sibling::dd[1]//text()', '//input/@*', 'count(//*)'].map((xpath) => ({ xpath })),
    ['h1', 'p', 'li', 'form', 'tr'].map((css) => ({ css, markup: true })),
    ['\\w+', '(\\d{,3})[.,](\\d+)\\b', '^\\s*(\\S.*?)\\s*$'].map((re) => ({ css: 'p::text, h2::text', re })),
  );
const LINK_QUERIES = [
  {},
  { unique: false, denyExtensions: [] },
  { canonicalize: true },
  { allow: '/[a-z]+/\\d', deny: ['#', '(?i)LOGIN'] },
  { restrictCss: 'ul' },
  { tags: ['img', 'script', 'link'], attrs: ['src', 'href'], denyExtensions: ['png'] },
  { tags: '*', attrs: ['src', 'action'], denyTags: 'script', unique: false },
].map((links) => ({ links }));

function answer(response, query) {
  try {
    if (query.links) {
      return new LinkExtractor(query.links).extractLinks(response).map((link) => [link.url, link.text, link.nofollow]);
    }
    let found = 'css' in query ? response.css(query.css) : response.xpath(query.xpath);
    if (query.inside) found = found.xpath(query.inside);
    return query.re ? found.re(query.re) : found.getAll();
  } catch (error) {
    return error instanceof SelectorError || error instanceof SyntaxError ? 'refused' : String(error);
  }
}

/** Asks both sides. In an `untidy` document, a difference may be that of the trees. */
async function* ask(oracle, subject, { name, untidy, url = URL_OF_PAGE, type = 'html', text, namespaces }, queries) {
  const response = new Response(url, { body: text, headers: { 'Content-Type': `text/${type}; charset=utf-8` } });
  for (const [prefix, uri] of Object.entries(namespaces ?? {})) response.selector.registerNamespace(prefix, uri);
  const job = { url, type, text, namespaces };
  const cases = (await oracle.ask({ ...job, queries })).map((theirs, index) => {
    const query = queries[index];
    const ours = answer(response, query);
    const input = { query, document: name ?? text };
    return {
      subject: `${subject}, ${query.links ? 'links' : 'selectors'}`,
      input,
      ours,
      theirs,
      stated: explain(query, ours, theirs),
    };
  });
  const askAgain = async (phrases, change, concerns = () => true) => {
    const open = cases.filter(({ stated, input }) => !stated && concerns(input.query));
    if (open.length === 0) return;
    const answers = await oracle.ask({ ...job, ...change(), queries: open.map(({ input }) => input.query) });
    for (const [index, theirs] of answers.entries()) {
      const rest = explain(open[index].input.query, open[index].ours, theirs);
      Object.assign(open[index], rest ? { stated: [...new Set([...phrases, ...rest])] } : { theirs });
    }
  };
  if (untidy) {
    await askAgain([BROWSERS_TREE], () => ({ nodes: nodesOf(response.selector) }));
    const withRows = () => ({ nodes: nodesOf(response.selector, ['tbody', 'colgroup']) });
    await askAgain([BROWSERS_TREE, 'an implied `tr`'], withRows, ({ css, xpath }) => /\btr\b/.test(css ?? xpath));
    const resolved = () => ({ nodes: withResolvedLinks(nodesOf(response.selector), response.baseUrl) });
    await askAgain(['As a browser resolves them', 'A `<base>`'], resolved, (query) => query.links);
  } else if (/^<(?:div|tr)/.test(text)) {
    await askAgain(['No `<head>`'], () => ({ text: `<head></head><body>${text}` }));
  }
  yield* cases;
  if (untidy) yield { subject: `${subject}, trees against parse5`, input: name ?? text, ...outlines(text) };
}

async function* generated(oracle, { seed, cases }) {
  const sample = (arbitrary, numRuns, offset = 0) => fc.sample(arbitrary, { seed: seed * 100_003 + offset, numRuns });
  const inHtml = queriesOver('table tr tr td td th thead tfoot caption col div p a li input option'.split(' '));
  const inXml = queriesOver(['a', 'B', 'dc:creator', 'p:*'], undefined, [
    'a',
    'B',
    '*|a',
    '|a',
    'dc\\:creator',
    'p|a',
    'dc|*',
  ]);
  const fixed = [...COMMON_QUERIES, ...LINK_QUERIES];
  for (const [index, text] of sample(tidyHtml, cases).entries()) {
    yield* ask(oracle, 'tidy HTML', { text }, [...fixed, ...sample(inHtml, GENERATED_QUERIES, index)]);
  }
  for (const [index, text] of sample(tagSoup, cases).entries()) {
    yield* ask(oracle, 'tag soup', { text, untidy: true }, [...fixed, ...sample(inHtml, GENERATED_QUERIES, index)]);
  }
  for (const [index, text] of sample(xml, cases).entries()) {
    const queries = [{ xpath: '//*', markup: true }, ...sample(inXml, GENERATED_QUERIES, index)];
    yield* ask(oracle, 'XML', { text, type: 'xml', namespaces: NAMESPACES }, queries);
  }
  for (const [index, words] of sample(prose, cases).entries()) {
    const queries = sample(pattern, GENERATED_QUERIES, index).map((re) => ({ css: 'p::text', re }));
    yield* ask(oracle, 'patterns', { text: `<p>${words}</p>` }, queries);
  }
}

/** Queries over a page's own classes, as its spider would have. Steps over the whole page take libxml2 minutes. */
function queriesFor(text, seed) {
  const classes = Array.from(text.matchAll(/ class="([a-z][\w-]*)[ "]/gi), (match) => `.${match[1]}`);
  const queries = queriesOver('h2 h3 table tr td li dt form nav'.split(' '), [...new Set(classes), '[id]']);
  const isCheap = ({ css, xpath }) => !/^\*|^[\w-]*\(?\/\/\*|(?:following|preceding)::/.test(css ?? xpath);
  return fc.sample(queries.filter(isCheap), { seed, numRuns: GENERATED_QUERIES });
}

async function* realPages(oracle, { seed, pages }) {
  const folder = existsSync(join(pages, 'html')) ? join(pages, 'html') : pages;
  const names = readdirSync(folder).filter((name) => name.endsWith('.html'));
  if (names.length === 0) throw new Error(`${folder} has no .html file.`);
  for (const [index, name] of names.sort().entries()) {
    const text = readFileSync(join(folder, name), 'utf8').replace(/^\ufeff/, '');
    const queries = [...COMMON_QUERIES, ...LINK_QUERIES, ...queriesFor(text, seed * 100_003 + index)];
    yield* ask(oracle, 'real pages', { name, text, untidy: true }, queries);
  }
}

export async function* compare(options) {
  const oracle = startOracle();
  try {
    yield* generated(oracle, options);
    if (options.pages) yield* realPages(oracle, options);
  } finally {
    oracle.stop();
  }
}
