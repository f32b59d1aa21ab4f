import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonRequest, mapCompose, Request, Response } from '../../index.js';
import { stringifyJson } from '../../spider/exact-json.js';
import { requestFromJson, requestToJson } from '../../spider/http/stored-request.js';
import { fromStoredText, toStoredText } from '../../spider/storable.js';

const url = 'http://a.test/x/';
const reply = (body: string) => new Response(url, { body });

test.each([
  ['{"id": 1844200311907265537}', { id: '1844200311907265537' }],
  ['[-9007199254740993,9007199254740992 , 9007199254740991]', ['-9007199254740993', '9007199254740992', 2 ** 53 - 1]],
  ['1844200311907265537\n', '1844200311907265537'],
  [
    '["a\\\\", 1844200311907265537, "\\", 1844200311907265537]"]',
    ['a\\', '1844200311907265537', '", 1844200311907265537]'],
  ],
  ['[0.12345678901234567, 1e21, 12345678901234567.5e-3, 1]', [0.12345678901234566, 1e21, 12345678901234.568, 1]],
])('json() of %s is %j', (body, value) => {
  expect(reply(body).json()).toEqual(value);
});

test('a large integer does not make broken JSON pass', () => {
  expect(() => reply('{1844200311907265537: 1844200311907265537}').json()).toThrow('is not JSON');
});

test('any document comes back exactly with bigints, whatever its strings hold', () => {
  const large = fc.bigInt({ min: 2n ** 53n, max: 10n ** 40n }).chain((n) => fc.constantFrom(n, -n));
  const tricky = fc.array(fc.constantFrom('"', '\\', ', ', '1844200311907265537', ']')).map((parts) => parts.join(''));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      large,
      tricky,
      fc.integer(),
      fc.array(tie('value')),
      fc.dictionary(tricky, tie('value')),
    ),
  }));
  fc.assert(
    fc.property(value, (data) => void expect(reply(stringifyJson(data)).json({ bigint: true })).toEqual(data)),
    { seed: 1 },
  );
});

test('a JsonRequest sends a bigint as a number with all its digits', () => {
  const { body } = new JsonRequest(url, { data: { after: 1844200311907265537n, text: '1' } });
  expect(String(body)).toBe('{"after":1844200311907265537,"text":"1"}');
});

const typed = () => ({
  at: new Date('2026-03-01T10:00:00.123Z'),
  text: '2026-03-01T10:00:00.123Z',
  rows: [{ id: 1844200311907265537n, 'a\nb': [null, new Date(-1)] }, 7n],
  types: ['date'],
});

test('dates and bigints in meta and cbKwargs come back as themselves, and strings like them as strings', () => {
  const back = requestFromJson(requestToJson(new Request(url, { meta: typed(), cbKwargs: typed() }), {}));
  expect([back.meta, back.cbKwargs]).toStrictEqual([typed(), typed()]);
});

test('a state comes back with its dates and bigints, and one without them is stored as plain JSON', () => {
  expect(fromStoredText(toStoredText(typed(), 'state'))).toStrictEqual(typed());
  expect(toStoredText({ a: ['b\n'] }, 'state')).toBe('{"a":["b\\n"]}');
  expect(fromStoredText('{"a":["b\\n"]}')).toEqual({ a: ['b\n'] });
});

test("a response's methods keep their response when they are passed on, and can still be overridden", () => {
  const page = reply('<a href=b>');
  expect(mapCompose(page.urljoin)(['a', '/b'], {})).toEqual([`${url}a`, 'http://a.test/b']);
  const { css, follow } = page;
  expect(follow(css('a')[0]!).url).toBe(`${url}b`);
  class Tagged extends Response {
    override urljoin(link: string) {
      return `${super.urljoin(link)}?tag`;
    }
  }
  expect(new Tagged(url).follow('a').url).toBe(`${url}a?tag`);
  expect(Response.prototype.urljoin.call(page, 'c')).toBe(`${url}c`);
});
