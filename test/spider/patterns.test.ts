import { expect, test } from 'vitest';
import { Selector } from '../../spider/index.js';
import { extractMatches } from '../../spider/selectors/extract.js';

// The expected matches are those of Python's `re.findall`.
test.each([
  ['\\d{,3}x', '12345x', ['345x']],
  ['\\w+', 'bayamón, 日本_1', ['bayamón', '日本_1']],
  ['\\bn\\b', 'bayamón n', ['n']],
  ['\\d+', '٣4²', ['٣4']],
  ['(?i)[^\\W\\d]+', 'Ιώ9', ['Ιώ']],
  ['(?a:\\w+)', 'bayamón', ['bayam', 'n']],
  ['\\d+$', '1\n2\n', ['2']],
  ['(?m)^.+$', 'a\rb\nc', ['a\rb', 'c']],
  ['^.', '😀', ['😀']],
  ['(?x) (\\d+) \\ [ ]  # a number\n kg', '5  kg', ['5']],
  ['a(?i:b)(?s:.)(?#note)', 'aB\nAB.', ['aB\n']],
  ['\\[([^]]+)]', '[a[b]', ['a[b']],
  ['[^][]+', '[a]', ['a']],
  ['{"id": (\\d+)}', '{"id": 7}', ['7']],
  ['\\U0001F600\\101\\a\\:', '😀A\x07:', ['😀A\x07:']],
  ['a++a|(?>b+)(c)\\1', 'aa bcc', ['c']],
])('the string %s is read as Python reads it', (pattern, text, expected) => {
  expect(extractMatches(pattern, text)).toEqual(expected);
});

test.each([
  ['\\p{L}+[\\P{L}]', 'né!', ['né!']],
  ['(?<n>a)\\k<n>', 'aa', ['a']],
  ['<([^]*?)>[0-9]', '<\n>1', ['\n']],
  ['[\\w-.]+\\/', 'a-.b/', ['a-.b/']],
  ['(?<=a+)b\\cJ', 'aab\n', ['b\n']],
  ['[\\ud800-\\udbff][\\udc00-\\udfff]', 'a😀', ['😀']],
])("the string %s may be in JavaScript's syntax", (pattern, text, expected) => {
  expect(extractMatches(pattern, text)).toEqual(expected);
});

test('a string matches across millions of characters', () => {
  const data = 'é€😀 '.repeat(2_000_000);
  const lengths = extractMatches('\\b(\\w+) = (.*);$', `año = ${data};\n`).map((text) => text.length);
  expect(lengths).toEqual([3, data.length]);
});

test("a RegExp stays JavaScript's", () => {
  expect(extractMatches(/\w+/, 'bayamón')).toEqual(['bayam', 'n']);
});

test.each([
  ['(a)?(?(1)b|c)', 'a conditional group is not supported'],
  ['\\N{EURO SIGN}', 'Write the character itself'],
  ['\\p{Nope}', 'Invalid property name'],
  ['[a', 'never closed'],
])('the string %s is refused, not misread', (pattern, message) => {
  expect(() => extractMatches(pattern, '')).toThrow(message);
});

test("re:replace() takes Python's template", () => {
  const page = new Selector('<p>bayamón 12</p>');
  expect(page.xpath('re:replace(//p, "(?P<town>\\w+) (\\d)", "g", "\\2$&\\g<town>")').get()).toBe('1$&bayamón2');
});
