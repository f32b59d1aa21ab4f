import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Selector, SelectorError } from '../../spider/index.js';
import { Tree } from '../../spider/markup/tree.js';
import { PLACE } from '../../spider/selectors/selector.js';
import { AXES } from '../../spider/xpath/syntax.js';
import { fixture } from './pages.js';

const shop = new Selector(fixture('shop.html'));
const soup = (pieces: string[]) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 9 }).map((parts) => parts.join(''));

function expectResultOrSelectorError(sources: fc.Arbitrary<string>, run: (source: string) => string[]) {
  let valid = 0;
  const check = (source: string) => {
    try {
      expect(run(source)).toBeInstanceOf(Array);
      valid++;
    } catch (error) {
      expect(error).toBeInstanceOf(SelectorError);
      expect(error.position).toBeLessThanOrEqual(source.length);
    }
  };
  fc.assert(fc.property(fc.oneof({ weight: 9, arbitrary: sources }, fc.string({ unit: 'binary' })), check), {
    seed: 1,
    numRuns: 4000,
  });
  expect(valid).toBeGreaterThan(200);
}

test('any text as XPath gives a result or a SelectorError', () => {
  const symbols =
    '/ // . .. @ * | [ ] ( ) , = != < - 1 .5 "a" \' $v $constructor a li x:y x:* text() node() last() count( id( constructor(';
  const pieces = [
    ...symbols.split(' '),
    ' div ',
    ' and ',
    '[1]',
    '[a]',
    're:test(.,',
    ...AXES.map((axis) => `${axis}::*`),
  ];
  expectResultOrSelectorError(soup(pieces), (source) => shop.xpath(source, { v: 1 }).getAll());
});

test('any text as CSS gives a result or a SelectorError', () => {
  const symbols =
    'a li * .item #menu > + ~ , [ ] [href] ^= = "x" \' \\ | : :: ::text ::attr( ) :not( :has( :is( :nth-child( 2n+1 :empty';
  expectResultOrSelectorError(soup([...symbols.split(' '), ' ', ':scope', ':constructor', '/*']), (source) =>
    shop.css(source).getAll(),
  );
});

test.each([
  ['xpath', '('],
  ['xpath', '-'],
  ['xpath', '1+'],
  ['xpath', 'a['],
  ['css', ':not('],
  ['css', 'a '],
])('%s of 100,000 times "%s" is refused and does not overflow the stack', (method, piece) => {
  expect(() => shop[method](`${piece.repeat(100_000)}a`)).toThrow(SelectorError);
});

const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(fc.constantFrom('a', 'b'), fc.constantFrom('', ' k="1"'), fc.array(tie('node'), { maxLength: 5 }))
    .map(([name, attribute, children]) => `<${name}${attribute}>${children.join('')}</${name}>`),
  node: fc.oneof({ maxDepth: 3 }, fc.constantFrom('t', '<!--c-->', '<a/>'), tie('element'), tie('element')),
}));
const step = fc
  .tuple(
    fc.constantFrom(...AXES),
    fc.constantFrom('a', '*', 'node()', 'text()'),
    fc.constantFrom('', '', '[1]', '[2]', '[last()]', '[@k]', '[@k][1]', '[position() < 3]', '[count(../a) = 2]'),
  )
  .map(([axis, test, predicate]) => `${axis}::${test}${predicate}`);

test('a step from many nodes at once finds what it finds from each alone', () => {
  const nodesOf = (list) => list.map((selector) => selector[PLACE].node);
  const property = fc.property(
    element,
    fc.constantFrom('//node()', '//a', '//@k | //b'),
    step,
    (xml, contexts, next) => {
      const root = new Selector(xml, { type: 'xml' });
      const alone = root.xpath(contexts).map((context) => ({ context, found: nodesOf(context.xpath(next)) }));
      const together = nodesOf(root.xpath(`(${contexts})/${next}`));
      expect(new Set(together)).toEqual(new Set(alone.flatMap(({ found }) => found)));
      if (!next.startsWith('namespace')) expect(together).toEqual([...new Set(together)].sort((a, b) => a - b));
      const twice = alone.filter(({ context }) => context.xpath(`count(${next})`).get() === '2.0');
      expect(nodesOf(root.xpath(`(${contexts})[count(${next}) = 2]`))).toEqual(
        nodesOf(twice.map(({ context }) => context)),
      );
    },
  );
  fc.assert(property, { seed: 2, numRuns: 400 });
});

/** How many times a query reads a node's kind: a measure of its work that no clock disturbs. */
function work(rows: number, run: (page: Selector) => unknown) {
  const row = (index: number) => `<p id="p${index}" class="r"><a href="#p${index}">${index}</a></p>`;
  const page = new Selector(
    `<div><h2>first</h2>${Array.from({ length: rows }, (_, index) => row(index)).join('')}<h3>last</h3></div>`,
  );
  let reads = 0;
  page[PLACE].tree.kind = function (node) {
    reads++;
    return Tree.prototype.kind.call(this, node);
  };
  expect(run(page)).not.toHaveLength(0);
  return reads;
}

test.each([
  '//p/following-sibling::p',
  '//a/preceding::a',
  '//a/following::h3[1]',
  '//p[preceding-sibling::h2[1] = "first"]',
  '//p[following-sibling::h3]',
  '//p[count(preceding-sibling::p) mod 2 = 0]',
  '//p[count(../p) > 1]',
  '//a[substring(@href, 2) = //p/@id]',
  '//a/ancestor::div[contains(., "last")]',
  '//div//p//a',
  'css p ~ p',
  'css p + p',
  'css p:nth-child(2n)',
  'css p:nth-last-of-type(3)',
  'css .r:nth-of-type(odd)',
  'css p:has(~ h3)',
  'css a:not(div:contains("none") a)',
])('the work of %s grows linearly with the page', (source) => {
  const run = (page) => (source.startsWith('css ') ? page.css(source.slice(4)) : page.xpath(source));
  expect(work(1000, run)).toBeLessThan(work(100, run) * 12);
});
