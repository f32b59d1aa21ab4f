// Markup, queries and patterns for both sides to read.
import fc from 'fast-check';

const oneOf = (words, separator = ' ') => fc.constantFrom(...words.split(separator));
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));
const some = (part, maxLength, minLength = 0) => fc.array(part, { minLength, maxLength }).map((all) => all.join(''));
const maybe = (part) => fc.oneof(fc.constant(''), part);

const text = oneOf('a¦b c¦ 12 ¦4.5¦bayamón¦x &amp; y¦&lt;i&gt;¦&nbsp;¦日本¦😀¦<!--note-->', '¦');
const attributes = oneOf(
  '¦¦ class="a"¦ class="a b"¦ class=" b\tc"¦ id="k"¦ lang="en-GB"¦ title=\'say "b"\'¦ data-n=2¦ hidden¦ dc:id="1"',
  '¦',
);
const element = (name, content, extra = '') => joined(`<${name}`, extra, attributes, '>', content, `</${name}>`);
const reference = joined(
  oneOf('¦/¦../¦./¦//cdn.shop.example/¦https://other.example:8080/¦HTTP://Shop.example/¦mailto:¦javascript:¦ ', '¦'),
  oneOf('¦p¦p/2.html¦a b¦bayamón¦a%20b¦a|b¦f.PDF¦f.tar.gz¦f.zip/¦100%¦a//b¦x/../y¦a;b¦[1]', '¦'),
  oneOf('¦¦?b=2&amp;a=1¦?q=é x¦?¦#top¦#¦?f=a.pdf¦ ', '¦'),
);
const link = element('a', text, joined(' href="', reference, '"', oneOf('¦¦ rel=nofollow¦ rel="me,NoFollow"', '¦')));
const state = oneOf('¦ disabled¦ disabled=""¦ checked¦ checked="checked"¦ readonly¦ required', '¦');
const control = fc.oneof(
  joined('<input type=', oneOf('text checkbox radio'), state, '>'),
  element(
    'select',
    some(element('option', oneOf('a b'), oneOf('¦ selected¦ disabled', '¦')), 3),
    oneOf('¦ multiple', '¦'),
  ),
);
const inline = some(
  fc.oneof(
    text,
    link,
    control,
    element('span', some(text, 2)),
    element('b', text),
    joined('<img src="', reference, '">'),
  ),
  3,
);

/** Markup that follows HTML's rules, so that both parsers read it as it is written. */
const { flow, row } = fc.letrec((tie) => ({
  row: element('tr', some(fc.oneof(element('td', tie('flow')), element('th', inline)), 2, 1)),
  table: element(
    'table',
    joined(
      maybe(element('caption', text)),
      oneOf('¦<col><col>¦<colgroup><col></colgroup>', '¦'),
      maybe(element('thead', tie('row'))),
      fc.oneof({ weight: 3, arbitrary: some(tie('row'), 3, 1) }, element('tbody', some(tie('row'), 2))),
      maybe(element('tfoot', tie('row'))),
    ),
  ),
  flow: fc.oneof(
    { maxDepth: 2, depthIdentifier: 'flow' },
    inline,
    some(
      fc.oneof(
        element('p', inline),
        element('div', tie('flow')),
        element('ul', some(element('li', joined('x', inline)), 3)),
        element('fieldset', joined(maybe(element('legend', control)), control), state),
        tie('table'),
        tie('table'),
      ),
      3,
      1,
    ),
  ),
}));

export const tidyHtml = fc.oneof(
  { weight: 5, arbitrary: joined('<html><head><title>t</title></head><body>', some(flow, 3, 2), '</body></html>') },
  element('div', flow),
  some(row, 3, 1),
);

const TAGS = 'a b div p li ul table tr td thead form h1 span pre dl dd button br';
export const tagSoup = joined(
  '<!doctype html><body>',
  some(fc.oneof(text, link, joined('<', oneOf(TAGS), attributes, '>'), joined('</', oneOf(TAGS), '>')), 14, 4),
);

const { xmlNode } = fc.letrec((tie) => ({
  xmlNode: fc.oneof(
    { maxDepth: 3 },
    oneOf('a¦ 12 ¦é &amp; b¦<![CDATA[<b>]]>¦<!--c-->¦<?p q?>¦<a/>', '¦'),
    ...['a', 'B', 'dc:creator', 'g:a'].map((name) =>
      joined(
        `<${name}`,
        oneOf('¦ id="k"¦ dc:id="1"¦ class="a b"¦ xml:lang="en"¦ selected=""¦ xmlns="urn:d"', '¦'),
        '>',
        some(tie('xmlNode'), 3),
        `</${name}>`,
      ),
    ),
  ),
}));
export const xml = joined('<r xmlns:dc="urn:dc" xmlns:g="urn:g">', some(xmlNode, 4, 2), '</r>');

const AXES =
  'child descendant parent ancestor following-sibling preceding-sibling following preceding self descendant-or-self';
const PREDICATES = [
  '¦¦¦[1]¦[2]¦[last()]¦[position() > 1]¦[@class]¦[not(*)]¦[contains(., "b")]¦[count(*) = 2]¦[. > 4]¦[@data-n = 2]',
  '[@selected="selected"]¦[@disabled != ""]¦[has-class("a")]¦[normalize-space()]¦[count(../*) > 2]¦[re:test(., "^\\w+$")]',
  '[count(preceding-sibling::*) = 1]¦[starts-with(name(), "t")]¦[string-length(text()) = 1]',
].join('¦');
const PSEUDO_CLASSES = [
  ':first-child :last-child :only-child :nth-child(2) :nth-child(odd) :nth-last-child(-n+2) :empty :not(.a) :not(:first-child)',
  ':checked :disabled :enabled :link :lang(en) :contains("b") :has(>b) :has(+*) :is(.a,#k) :root',
].join(' ');
const CONDITIONS =
  '.a .b #k [class] [class~=b] [class^=a] [class$=b] [class*=" "] [lang|=en] [class!=a] [checked=checked] [*|id] [dc\\:id]'.split(
    / (?!")/,
  );

/** Queries over the names and conditions that a document has. */
export function queriesOver(names, conditions = CONDITIONS, cssNames = names) {
  const name = fc.constantFrom(...names, '*');
  const step = joined(oneOf(AXES), '::', name, oneOf(PREDICATES, '¦'));
  const path = joined('//', name, oneOf(PREDICATES, '¦'), some(joined('/', fc.oneof(step, oneOf('.. *'))), 2));
  const condition = fc.oneof(fc.constantFrom(...conditions), oneOf(PSEUDO_CLASSES));
  const compound = fc.oneof(
    joined(fc.constantFrom(...cssNames, '*'), maybe(condition)),
    joined(fc.constantFrom(...names.filter((each) => !each.includes(':'))), oneOf(':first-of-type :nth-of-type(2)')),
  );
  const css = joined(compound, some(joined(oneOf(' ¦ > ¦ + ¦ ~ ', '¦'), compound), 2));
  return fc.oneof(
    fc.record({ xpath: joined(path, oneOf('/text() /@* /@class /text()[last()]')) }),
    fc.record({ xpath: joined(oneOf('count( string( name( normalize-space( boolean('), path, ')') }),
    fc.record({ css: joined(css, oneOf('::text¦ ::text¦::attr(class)¦::attr(disabled)¦::attr(dc\\:id)', '¦')) }),
    fc.record({ css, inside: oneOf('name() count(*) count(../*) name(..) @*') }),
  );
}

const atom = oneOf(
  String.raw`a b É ß ι 1 - . \. \w \W \d \D \s \S \n \x41 \u00e9 \101 \- { } ] 😀 [a-c] [^a] [\w-] [^\W\d] [\s\S] []a] [^]] [à-ÿ] [\D.] [&~|]`,
);
const quantifier = oneOf('¦¦¦+¦+¦{2}¦{1,2}¦{1,}¦+?¦++¦{1,2}+', '¦');
const piece = joined(atom, quantifier);
const group = joined(oneOf('( ( (?: (?i: (?s: (?a: (?> (?-i:'), some(piece, 2, 1), maybe(joined('|', piece)), ')');
const optional = joined(atom, oneOf('* ? {,2} {,} *+ *?'));
export const pattern = joined(
  oneOf('¦¦¦(?i)¦(?m)¦(?s)¦(?x) ¦(?im)¦(?#c)', '¦'),
  oneOf(String.raw`¦¦¦^¦\A¦\b¦\B¦(?<!\w)`, '¦'),
  fc.oneof(
    piece,
    group,
    joined('(?P<n>', piece, ')(?P=n)'),
    joined('(', piece, ')(?:\\1)'),
    joined('(?P<extract>', piece, ')'),
  ),
  some(fc.oneof(piece, optional, group), 2),
  oneOf(String.raw`¦¦¦$¦\Z¦\b¦(?=\s)`, '¦'),
).filter((source) => !(/^\(\?i/.test(source) && /\(\?(?:-?i|a):/.test(source) && /\\1\)|P=/.test(source)));
export const prose = some(
  oneOf('a¦b¦A¦aa¦é¦É¦ß¦ι¦1¦٣¦²¦_¦-¦.¦ ¦\u00a0¦\u2003¦\n¦{¦}¦]¦😀¦bayamón¦12¦e\u0301', '¦'),
  30,
  10,
);
