// Markup that is built to make a parser slow, at one size and at ten times that. Time must grow no faster than size.
import { MarkupError } from '../../dist/spider/markup/errors.js';
import { parseMarkup } from '../../dist/spider/markup/parse.js';
import { printTable } from '../measure.js';

export const summary = 'that parsing takes linear time on hostile markup';

const SIZES = [450, 4500];
/** Ten times the size may cost this many times the time: caches and collections are not linear. */
const MOST_GROWTH = 30;
/** A shorter time is mostly noise. */
const SHORTEST_MS = 2;

/** `parts` alternate between markup that is repeated n times and markup that is repeated 20n times. `#` counts up. */
const HTML = {
  'stray end tags, deep down': ['<span>', '</x></p></li></h1></table></form>'],
  'stray end tags, past a bound': ['<x><div>', '</x></p>'],
  'list items under blocks': ['<div>', '<li></li><dd></dd>'],
  'formatting with distinct attributes': ['<b id=#>', '<b></b><a></a></i>'],
  'formatting that climbs through blocks': ['<b><div>', '</b>'],
  'distinct formatting around many blocks': ['<i id=#>', '', '<div>', '</i>'],
  'links around blocks': ['<a><div>', '<a>x'],
  'formatting around many children': ['<b id=#>', '', '<div>', '<br>', '</b>'],
  'forms that end early': ['<form><span></form>', '</x><li></li>'],
  'tables under deep elements': ['<div>', '<table></table><template></template><select></select>'],
  'content that is put before a table': ['<table>', 'x<br>y<tr>'],
  'text between ignored tags': ['', 'x</a>\0'],
  'attributes of one tag': ['<p', ' a#=1', '>'],
  'attributes of further bodies': ['', '<body a#><html b#>'],
  'distinct names': ['', '<x-#></x-#>'],
  'end tags inside SVG': ['<svg><g>', '</x>'],
  'escapes in a script': ['<script>', '<!--<script></scrip>--'],
  'comments after the body': ['</body>', '<!-->x</html><!---->'],
  'CDATA and comments that never end': ['<svg>', '<![CDATA[]]><!--->'],
};
const XML = {
  'misspelt end tags': ['<r>', '<a#>x</b#>'],
  'stray end tags, deep down': ['<a>', '</b>'],
  'unclosed quotes': ['<r>', '<a b="1></a><c d=\'2></c>'],
  'tags without their end': ['<r>', '<a</a'],
};

function build(parts, size) {
  const repeated = (part, count) => Array.from({ length: count }, (_, index) => part.replaceAll('#', index)).join('');
  return Buffer.from(parts.map((part, index) => repeated(part, index % 2 ? size * 20 : size)).join(''));
}

function milliseconds(page, type) {
  const start = process.cpuUsage();
  try {
    parseMarkup(page, type);
  } catch (error) {
    if (!(error instanceof MarkupError)) throw error;
  }
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

function timed(type, [name, parts]) {
  const pages = SIZES.map((size) => build(parts, size));
  const [large, small] = pages.toReversed().map((page) => Math.min(...[1, 2, 3].map(() => milliseconds(page, type))));
  if (large > Math.max(small, SHORTEST_MS) * MOST_GROWTH) process.exitCode = 1;
  return [`${type}: ${name}`, (pages[1].length / 1000).toFixed(0), large.toFixed(1), small.toFixed(1)];
}

export function run() {
  printTable('Hostile markup', [
    ['input', 'kB', 'CPU ms', 'at a tenth of the size'],
    ...Object.entries(HTML).map((input) => timed('html', input)),
    ...Object.entries(XML).map((input) => timed('xml', input)),
  ]);
  if (process.exitCode) throw new Error(`An input took over ${MOST_GROWTH} times as long at ten times the size.`);
}
