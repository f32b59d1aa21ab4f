import fc from 'fast-check';
import { parse } from 'parse5';
import { KNOWN_NAMES } from '../../spider/markup/names.js';
import { spelling } from '../../spider/markup/serialize.js';
import { ATTRIBUTE, COMMENT, ELEMENT, MATHML, SVG, type Tree } from '../../spider/markup/tree.js';

/** One line for each node, with its depth. */
export function outline(tree: Tree) {
  const depths = [0];
  const lines = [];
  for (let node = 1; node < tree.end(0); node++) {
    const parent = tree.parent(node);
    if (tree.end(node) > tree.end(parent) || node >= tree.end(parent)) throw new Error(`node ${node} is out of range`);
    depths[node] = depths[parent] + 1;
    const [kind, flags] = [tree.kind(node), tree.flags(node)];
    const mark = flags & SVG ? ' svg' : flags & MATHML ? ' math' : '';
    if (kind === ELEMENT) lines.push(`${depths[node]} <${spelling(tree, node)}>${mark}`);
    else if (kind === ATTRIBUTE) lines.push(`${depths[node]} @${spelling(tree, node)}=${tree.value(node)}`);
    else lines.push(`${depths[node]} ${kind === COMMENT ? '!' : '"'}${tree.value(node)}`);
  }
  return lines;
}

/** The same outline from parse5 alone, through none of Dragline's code. */
export function outlineByParse5(html: string) {
  const lines = [];
  const visit = (node, depth) => {
    if (node.nodeName === '#text') lines.push(`${depth} "${node.value}`);
    if (node.nodeName === '#comment') lines.push(`${depth} !${node.data}`);
    if (node.tagName) {
      const mark = node.namespaceURI.endsWith('svg') ? ' svg' : node.namespaceURI.endsWith('MathML') ? ' math' : '';
      lines.push(`${depth} <${node.tagName}>${mark}`);
      for (const { prefix, name, value } of node.attrs)
        lines.push(`${depth + 1} @${prefix ? `${prefix}:` : ''}${name}=${value}`);
    }
    for (const child of (node.content ?? node).childNodes ?? []) visit(child, depth + 1);
  };
  visit(parse(html, { scriptingEnabled: false }), 0);
  return lines;
}

const FAMILIES = [
  'div p span a b ul li h1 h2 pre br',
  'table tbody thead tr td th caption colgroup col p b script div',
  'html head body title meta script style noscript template link p img',
  'dl dt dd li ol address div p button object section x-y',
  'form select option optgroup input textarea button label div p hr',
  'svg path title desc foreignObject math mi a g style p linearGradient',
  'a b i p div li',
  'a b i u s nobr div p span form table',
  'select option optgroup b div p table td input hr button svg',
  'svg math annotation-xml mtext mglyph foreignObject font form a table p template',
  'frameset frame noframes html body head b input',
  'script xmp plaintext textarea iframe listing pre table caption template col',
  'b i a p td tr table object pre form',
  'ruby rt rp nobr font i em u table td template h3 h4 dialog search',
].map((names) => names.split(' '));

const TEXTS = [
  'x',
  ' ',
  '\n',
  '\r\n',
  ' y ',
  'é😀',
  '&amp;',
  '&lt',
  '&#10;',
  '&#32;',
  '&notit;',
  '&',
  'a < b',
  '>',
  '\t\f',
];
const ODDITIES = [
  ...[
    '<!--c-->',
    '<!---->',
    '<!-->',
    '<!--->',
    '<!--a--!>',
    '<!-- -- --->',
    '<!--',
    '-->',
    '<?x y?>',
    '<!x>',
    '<![CDATA[z]]>',
  ],
  ...[
    '<!DOCTYPE html>',
    '<!doctype x>',
    '<',
    '</',
    '</>',
    '</ p>',
    '<a',
    '<a b="',
    '\0',
    '\r',
    '</script',
    '</p x>',
    '</b/>',
    '<!--<script>',
    '--!',
    '<![CDATA[',
  ],
];
const ATTRIBUTES = [
  ...[
    '',
    '',
    '',
    '',
    '',
    ' id=a',
    ' CLASS="b c"',
    " x='&amp;&copy=1'",
    ' a b = c',
    ' a=1 a=2',
    '/',
    ' /',
    ' a=/',
    ' a="1"b',
  ],
  ...[' =x', ' É=é', ' a=', ' a/b', ' viewbox=1', ' xlink:href=u', ' type=hidden', ' "q"', '\nt="\r\n>"'],
  ...[' color=red', ' encoding=text/html', ' data-a-long-name-1=1 data-a-long-name-2=2', ' n\0=\0'],
];
const STARTS = [
  '',
  '',
  '<!DOCTYPE html>',
  '<!DOCTYPE html><html><head></head><body>',
  '<body>',
  '<table>',
  '<!doctype html><p>',
];

function markupOf(names: string[]) {
  const name = fc.oneof(
    { weight: 12, arbitrary: fc.constantFrom(...names) },
    fc.constantFrom(...KNOWN_NAMES.slice(1), 'DIV', 'Q'),
  );
  const start = fc.tuple(name, fc.constantFrom(...ATTRIBUTES));
  const { content } = fc.letrec((tie) => ({
    piece: fc.oneof(
      { maxDepth: 5, depthSize: 'max' },
      { weight: 8, arbitrary: fc.constantFrom(...TEXTS) },
      {
        weight: 10,
        arbitrary: fc.tuple(start, tie('content')).map(([[tag, rest], inner]) => `<${tag}${rest}>${inner}</${tag}>`),
      },
      { weight: 6, arbitrary: start.map(([tag, rest]) => `<${tag}${rest}>`) },
      { weight: 3, arbitrary: name.map((tag) => `</${tag}>`) },
      { weight: 1, arbitrary: fc.constantFrom(...ODDITIES) },
    ),
    content: fc.array(tie('piece'), { maxLength: 4 }).map((pieces) => pieces.join('')),
  }));
  return fc.tuple(fc.constantFrom(...STARTS), content, content).map((parts) => parts.join(''));
}

function soupOf(names: string[]) {
  const tags = names.flatMap((name) => [`<${name}>`, `<${name}>`, `</${name}>`]);
  const soup = fc.array(fc.constantFrom(...tags, 'x', 'x', ' ', '<!---->', '<br>'), { maxLength: 24, size: 'max' });
  return fc.tuple(fc.constantFrom(...STARTS, '<table><td>'), soup).map(([start, pieces]) => start + pieces.join(''));
}

/** Markup that is partly well nested and partly broken, in the families of tags whose rules meet. */
export const brokenHtml = fc.oneof(...FAMILIES.map(markupOf), ...FAMILIES.map(soupOf));
