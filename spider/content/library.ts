/**
 * What index.ts loads. The programs that crawl are bundled and this is not, so it has its own copy of whatever it
 * imports: take classes and parsers as arguments.
 */
import type { Tree } from '../markup/tree.js';
import { extractMain } from './main/extract.js';
import { markdownOf } from './markdown/blocks.js';
import { childAt, Element } from './node.js';
import { jsonLdOf } from './structured/json-ld.js';
import { grouped, microdataOf } from './structured/microdata.js';
import { openGraphTags } from './structured/open-graph.js';
import { keepVisible } from './text.js';
import type { MainContent, StructuredData } from './types.js';

export { parseDate } from './values/date.js';
export { parseJs } from './values/js.js';
export { parsePrice } from './values/price.js';

/** Several parts are a block each, or a list if they are all items of one. */
export function markdown(places: readonly { tree: Tree; node: number; value?: string | undefined }[]): string {
  const blocks = places.flatMap(({ tree, node, value }) => {
    const child = value ?? childAt(tree, node) ?? '';
    if (typeof child !== 'string' && /^(?:script|style)$/.test(child.name)) return [];
    return markdownOf([typeof child === 'string' ? child : keepVisible(child)], tree.page?.baseUrl) || [];
  });
  const areItems = places.every(({ tree, node, value }) => value === undefined && tree.name(node) === 'li');
  return areItems ? blocks.map((block) => `- ${block.replace(/\n(?=.)/g, '\n  ')}`).join('\n') : blocks.join('\n\n');
}

export function structuredData(tree: Tree, baseUrl: string): StructuredData {
  const root = new Element(tree, 0);
  const tags = new Map(openGraphTags(root).map((tag) => [tag.join(' '), tag]));
  return { jsonLd: jsonLdOf(root), microdata: microdataOf(root, baseUrl), openGraph: grouped([...tags.values()]) };
}

export function mainContent(
  tree: Tree,
  page: { baseUrl: string; language: string | undefined; parse(html: string): Tree },
): MainContent {
  return extractMain(new Element(tree, 0), { ...page, parse: (html) => new Element(page.parse(html), 0) });
}
