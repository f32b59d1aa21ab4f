import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MarkupError, Selector } from '../../spider/index.js';
import { xmlElements } from '../../spider/markup/xml.js';
import { page } from './pages.js';

const xml = (text: string) => page(text, 'application/xml');

test.each([
  ['a bare ampersand', '<a>x?b=1&c=2 & more; &copy=3</a>', 'x?b=1&c=2 & more; &copy=3'],
  ["HTML's entities", '<a>caf&eacute;&nbsp;&#x41;&unknown;</a>', 'café\u00a0A&unknown;'],
  ['a bare less-than sign', '<a>1 < 2</a>', '1 < 2'],
  ['text before the declaration', '\n Notice: slow <?xml version="1.0"?><a>x</a>', 'x'],
  ['a missing and a stray end tag', '<a><b>x</c><i>y</b>z</a>', 'xyz'],
  ['a ">" in an attribute', '<a b="1>2" c=\'"\'>x</a>', 'x'],
  ['Windows line ends', '<a>x\r\ny</a>', 'x\ny'],
  ['its own entities', '<!DOCTYPE a [<!-- it\'s ] --><!ENTITY b "B>"><!ENTITY c "&b;&b;">]><a>&c;</a>', 'B>B>'],
])('XML with %s is read', (_, text, expected) => {
  expect(xml(text).xpath('string(/a)').get()).toBe(expected);
});

test('an external entity is never fetched', () => {
  const text = `<!DOCTYPE a [<!ENTITY secret SYSTEM "${import.meta.url}">]><a>&secret;</a>`;
  expect(xml(text).xpath('text()').get()).toBe('&secret;');
});

test('entities that multiply, or hold themselves, are refused with the URL', () => {
  const levels = Array.from({ length: 9 }, (_, level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`);
  const multiplying = xml(`<!DOCTYPE a [<!ENTITY e0 "">${levels.join('')}]><a>&e9;</a>`);
  expect(() => multiplying.selector).toThrow(`${multiplying.url} has entities that expand to more than`);
  expect(() => xml('<!DOCTYPE a [<!ENTITY e "&e;">]><a b="&e;"/>').selector).toThrow('more than 16 deep');
});

test('an undeclared prefix stays in the name until namespaces are removed', () => {
  const response = xml('<a><g:b>x</g:b></a>');
  expect(response.xpath('name(*)').get()).toBe('g:b');
  response.selector.removeNamespaces();
  expect(response.css('b::text').get()).toBe('x');
});

test('any text gives a tree that is written out and read back the same, or a MarkupError', () => {
  const pieces = [
    '<a>',
    '</a>',
    '<b x="1&amp;\n">',
    '</b>',
    '<p:c xmlns:p="u"/>',
    '<d xmlns="v">',
    '<!--c-->',
    '<?p q?>',
    't',
    '&',
    '&e;',
    '&#13;',
  ];
  const damage = [
    '<',
    '>',
    '"',
    '<![CDATA[',
    ']]>',
    '<!DOCTYPE a [',
    '<!ENTITY e "&e;">',
    ']>',
    '<a ',
    '</',
    '=',
    '<!--',
    '<?',
  ];
  const text = (from: string[]) => fc.array(fc.constantFrom(...from), { maxLength: 12 }).map((parts) => parts.join(''));
  const written = (source: string) => new Selector(source, { type: 'xml' }).get();
  const options = { seed: 3, numRuns: 3000 };
  fc.assert(
    fc.property(text(pieces), (source) => written(written(source)) === written(source)),
    options,
  );
  const survives = (source: string) => {
    try {
      return typeof written(source) === 'string';
    } catch (error) {
      return error instanceof MarkupError;
    }
  };
  fc.assert(fc.property(fc.oneof(text([...pieces, ...damage]), fc.string({ unit: 'binary' })), survives), options);
});

test.each([
  ['in another case', '<u><loc>a</Loc><m>1</m></u>', '<u><loc>a</loc><m>1</m></u>'],
  ['misspelt', '<u><loc>a</lco><loc>b</loc></u>', '<u><loc>a</loc><loc>b</loc></u>'],
  ['without its prefix', '<u><g:loc>a</loc><m>1</m></u>', '<u><g:loc>a</g:loc><m>1</m></u>'],
  ['without a name', '<u><loc>a</><m>1</m></u>', '<u><loc>a</loc><m>1</m></u>'],
  ['without its ">"', '<u><loc>a</loc<m>1</m></u>', '<u><loc>a</loc><m>1</m></u>'],
  ['with an attribute', '<u><loc>a</loc x="1"><m>1</m></u>', '<u><loc>a</loc><m>1</m></u>'],
  ['after a stray one', '<u><loc>a</br>b</loc><m>1</m></u>', '<u><loc>ab</loc><m>1</m></u>'],
  ['misspelt, with the right one in a comment', '<u><l>a</L><!--</l>--></u>', '<u><l>a</l><!--</l>--></u>'],
  ['after a start tag without its ">"', '<u><v<loc>a</loc></v></u>', '<u><v><loc>a</loc></v></u>'],
  ['after an unclosed quote', '<u><l a="1>a</l><m b="2">c</m></u>', '<u><l a="1">a</l><m b="2">c</m></u>'],
  ['after markup in a value', '<u><l a="<b>1</b>">a</l></u>', '<u><l a="&lt;b&gt;1&lt;/b&gt;">a</l></u>'],
])('an end tag %s ends its element', (_, text, expected) => {
  expect(xml(text).selector.get()).toBe(expected);
});

function records(text: string) {
  return Array.from(
    xmlElements(Buffer.from(text), ({ name }) => name === 'i'),
    (tree) => tree.text(tree.root),
  );
}

test.each([
  ['<r><i>1<i>2</i><i>3</i></r>', ['1', '2', '3']],
  ['<r><i><t>1<i>2<i/><i>3</r>', ['1', '2', '', '3']],
  ['<r><i>1</I><i>2</i></R>', ['1', '2']],
  ['<r><i>1<i>2</i></i><i>3</i></r>', ['12', '3']],
])('the records of %s are %j', (text, expected) => {
  expect(records(text)).toEqual(expected);
});

test('a stray end tag does not hide that a document is cut short', () => {
  expect(() => records('<r><i>1</i></br><i>2</i>')).toThrow('cut short');
});

test('namespaces that would make every name slow to read are refused', () => {
  expect(() => xml(`<a xmlns="${'u'.repeat(2001)}"/>`).selector).toThrow('more than 2000 characters');
  expect(() => xml('<a xmlns:p="u">'.repeat(1001)).selector).toThrow('more than 1000 namespaces');
  expect(xml(`<a>${'<b xmlns:p="u"/>'.repeat(1001)}</a>`).css('b')).toHaveLength(1001);
});
