// The fast HTML parser beside parse5 on every page of both sites. It fails at the first node that differs.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseWithParse5 } from '../../dist/spider/markup/html-parse5.js';
import { scanHtml } from '../../dist/spider/markup/html-scanner.js';
import { spelling } from '../../dist/spider/markup/serialize.js';
import { ATTRIBUTE, ELEMENT } from '../../dist/spider/markup/tree.js';
import { printTable } from '../measure.js';
import { rootOf, SITES } from '../sites.js';

export const summary = "that the fast HTML parser gives parse5's tree for every page of both sites";

function describe(tree, node) {
  if (node >= tree.end(0)) return 'nothing';
  const kind = tree.kind(node);
  const name = kind === ELEMENT || kind === ATTRIBUTE ? spelling(tree, node) : '';
  return JSON.stringify({ kind, parent: tree.parent(node), name, value: kind === ELEMENT ? '' : tree.value(node) });
}

function checkSame(file, fast, slow) {
  for (let node = 1; node < Math.max(fast.end(0), slow.end(0)); node++) {
    const [ours, theirs] = [describe(fast, node), describe(slow, node)];
    if (ours !== theirs) throw new Error(`In ${file} the fast parser has ${ours}, where parse5 has ${theirs}.`);
  }
}

function compare(site) {
  const root = rootOf(site);
  const files = readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.html'));
  let [taken, nodes] = [0, 0];
  for (const file of files) {
    const body = readFileSync(join(root, file));
    const fast = scanHtml(body);
    if (!fast) continue;
    checkSame(file, fast, parseWithParse5(body.toString()));
    taken++;
    nodes += fast.end(0) - 1;
  }
  return [site.debian, files.length, taken, nodes];
}

export function run() {
  printTable('The fast parser against parse5', [
    ['site', 'pages', 'taken by the fast parser', 'nodes, all equal'],
    ...Object.values(SITES).map(compare),
  ]);
}
