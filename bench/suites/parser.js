// The HTML parser beside parse5 on every page of the sites. It fails at the first node that differs.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Parser, parse } from 'parse5';
import { parseHtml } from '../../dist/spider/markup/html/index.js';
import { spelling } from '../../dist/spider/markup/serialize.js';
import { ATTRIBUTE, ELEMENT } from '../../dist/spider/markup/tree.js';
import { printTable } from '../measure.js';
import { MANUALS, realPages, rootOf } from '../sites.js';

export const summary = "that the HTML parser gives parse5's tree for every page of the sites, and how fast";

/** parse5 has the `select` of an earlier standard. A page whose trees differ must be equal with that element renamed. */
const withoutSelect = (html) => html.replace(/<(\/?)select\b/gi, '<$1x-select');

/** Every node in document order, as its parent's number and its name or text. */
function nodesOf(tree) {
  const nodes = [];
  for (let node = 1; node < tree.end(0); node++) {
    const kind = tree.kind(node);
    const name = kind === ELEMENT || kind === ATTRIBUTE ? spelling(tree, node) : '';
    nodes.push(`${tree.parent(node)} ${name}=${kind === ELEMENT ? '' : tree.value(node)}`);
  }
  return nodes;
}

/** The same from parse5, which is told to read `noscript` as text in the head and as markup in the body. */
function nodesByParse5(html) {
  const parser = new Parser();
  const onStartTag = parser.onStartTag.bind(parser);
  parser.onStartTag = (token) => {
    parser.options.scriptingEnabled = parser.headElement === null || parser.openElements.current === parser.headElement;
    onStartTag(token);
  };
  parser.tokenizer.write(html, true);
  const nodes = [];
  const visit = (node, parent) => {
    if (node.nodeName === '#documentType') return;
    const number = nodes.push(`${parent} ${node.tagName ?? ''}=${node.value ?? node.data ?? ''}`);
    for (const { prefix, name, value } of node.attrs ?? [])
      nodes.push(`${number} ${prefix ? `${prefix}:` : ''}${name}=${value}`);
    for (const child of (node.content ?? node).childNodes ?? []) visit(child, number);
  };
  for (const child of parser.document.childNodes) visit(child, 0);
  return nodes;
}

function difference(html) {
  const [ours, theirs] = [nodesOf(parseHtml(Buffer.from(html))), nodesByParse5(html)];
  const at = (ours.length > theirs.length ? ours : theirs).findIndex((_, index) => ours[index] !== theirs[index]);
  return at < 0 ? undefined : `${ours[at]?.slice(0, 200)}, where parse5 has ${theirs[at]?.slice(0, 200)}`;
}

function megabytesPerSecond(bodies, read) {
  const start = process.cpuUsage();
  for (const body of bodies) read(body);
  const { user, system } = process.cpuUsage(start);
  return (bodies.reduce((bytes, body) => bytes + body.length, 0) / (user + system)).toFixed(0);
}

function compare(site) {
  const root = rootOf(site);
  const files = readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.html'));
  const bodies = files.map((file) => readFileSync(join(root, file)));
  const speeds = [(body) => parseHtml(body), (body) => parse(body.toString())].map((read) =>
    megabytesPerSecond(bodies, read),
  );
  let equal = 0;
  for (const [index, body] of bodies.entries()) {
    const html = body.toString().replace(/^\ufeff/, '');
    if (difference(html) === undefined) equal++;
    else if (difference(withoutSelect(html)))
      throw new Error(`In ${files[index]} the parser has ${difference(withoutSelect(html))}.`);
  }
  return [site.label, files.length, equal, files.length - equal, ...speeds];
}

export function run(values) {
  printTable('The parser against parse5', [
    ['site', 'pages', 'equal', 'equal but for select', 'MB/s', "parse5's MB/s"],
    ...[...(values.pages ? [realPages(values.pages)] : []), ...Object.values(MANUALS)].map(compare),
  ]);
}
