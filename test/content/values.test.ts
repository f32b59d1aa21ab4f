import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ItemLoader, mapCompose, parseDate, parseJs, parsePrice, Response, unescapeHtml } from '../../index.js';

describe('parseJs', () => {
  test.each([
    [
      `var a = {b: 'it\\'s', c: [1, 2,], 0x10: -.5, d: !0, e: void 0, f: \`x\`,};`,
      { b: "it's", c: [1, 2], 16: -0.5, d: true, e: null, f: 'x' },
    ],
    ['// {no}\n/* [no] */ var s = "{no}", r = /[{]/; window["state"] = {a: "}"} ; var b = {c: 1}', { a: '}' }],
    ['(function () { if (a[0]) { init({id: 7}); } })();', { id: 7 }],
    ['const { a } = lib; class A { b() { return [1]; } }', [1]],
    [`window.data = JSON.parse('{\\x22a\\x22: [1]}');`, { a: [1] }],
    ['x = JSON.parse(`{"a": 1}`)', { a: 1 }],
    ['<script>var a = {b: "<\\/p>" + "c"}</script>', { b: '</p>c' }],
    ['x = {id: 12345678901234567890}', { id: '12345678901234567890' }],
    ['x = {at: new Date(1), on() { return 1 }, v: name}', { at: 'new Date(1)', on: '() { return 1 }', v: 'name' }],
    ['callback([{"a": 1}]);', [{ a: 1 }]],
    ['var a = 1;', undefined],
  ])('reads the first literal of %s', (script, value) => {
    expect(parseJs(script)).toEqual(value);
  });

  test('starts after a name, and finds nothing if the name is not there', () => {
    const script = 'q = q || []; q.push({"page": {n: 1}, "cart": {n: 2}});';
    expect([parseJs(script), parseJs(script, { after: '"cart' }), parseJs(script, { after: /page"/g })]).toEqual([
      [],
      { n: 2 },
      { n: 1 },
    ]);
    expect(parseJs(script, { after: 'user' })).toBeUndefined();
  });

  test('runs nothing, and sets no prototype', () => {
    const value = parseJs('x = {a: (globalThis.wasRun = 1), __proto__: {b: 1}}');
    expect([Reflect.get(globalThis, 'wasRun'), value.b]).toEqual([undefined, undefined]);
  });

  test('refuses a literal that is cut short, and gives no part of it', () => {
    expect(() => parseJs('x = {a: {b: 1}, c: ')).toThrow(/cannot read the literal that starts "\{a:/);
  });

  test('gives back any JSON', () => {
    const values = fc.array(fc.jsonValue()).filter((value) => !/\d{16}/.test(JSON.stringify(value)));
    fc.assert(
      fc.property(values, (value) => {
        expect(JSON.stringify(parseJs(`var a = [/**/${JSON.stringify(value)},];`)[0])).toBe(JSON.stringify(value));
      }),
      { seed: 1 },
    );
  });
});

describe('parseDate', () => {
  const now = new Date('2024-03-05T12:00:00Z');
  test.each([
    ['2024-03-05', {}, '2024-03-05T00:00'],
    ['2024-03-05T10:20:30.123456+05:30', { timeZone: 'Asia/Tokyo' }, '2024-03-05T04:50:30.123'],
    ['2024-03-05T10:20-05:00', {}, '2024-03-05T15:20'],
    ['2024-03-05 10:20:00+02', {}, '2024-03-05T08:20'],
    ['Tue, 05 Mar 2024 10:20:00 -0800', {}, '2024-03-05T18:20'],
    ['Tue Mar 05 10:20:00 +0100 2024', {}, '2024-03-05T09:20'],
    ['Posted on March 5th, 2024 at 3:07 p.m. EST by Ann', {}, '2024-03-05T20:07'],
    ['5 Sept. 2024, 12am', {}, '2024-09-05T00:00'],
    ['5 March 2024 10:00-11:30', {}, '2024-03-05T10:00'],
    ['05-Mar-24', {}, '2024-03-05T00:00'],
    ['Dienstag, 5. März 2024, 14.30 Uhr', { timeZone: 'Europe/Berlin' }, '2024-03-05T13:30'],
    ['1er août 2024 à 14h30', { locale: 'fr', timeZone: 'Europe/Paris' }, '2024-08-01T12:30'],
    ['martes, 5 de marzo de 2024', { locale: 'es_ES' }, '2024-03-05T00:00'],
    ['5 марта 2024 г.', {}, '2024-03-05T00:00'],
    ['2024年3月5日 下午3:00', {}, '2024-03-05T15:00'],
    ['٢٠٢٤/٠٣/٠٥', {}, '2024-03-05T00:00'],
    ['01/02/2024', { locale: 'en-US' }, '2024-01-02T00:00'],
    ['01/02/2024', { locale: 'en-GB' }, '2024-02-01T00:00'],
    ['24/02/01', { locale: 'ja' }, '2024-02-01T00:00'],
    ['13/02/2024', {}, '2024-02-13T00:00'],
    ['1/02/2024 at 3:04 PM', { format: '%d/%m/%Y at %I:%M %p', timeZone: 'America/New_York' }, '2024-02-01T20:04'],
    ['20240201 1504 +0100', { format: '%Y%m%d %H%M %z' }, '2024-02-01T14:04'],
    ['2024111', { format: ['%d.%m.%Y', 'yyyyMMd'] }, '2024-11-01T00:00'],
    ['März 2024', { format: 'MMMM yyyy', locale: 'de' }, '2024-03-01T00:00'],
    ['1709640000', {}, '2024-03-05T12:00'],
    ['an hour ago', { now }, '2024-03-05T11:00'],
    ['vor 3 Tagen', { now, locale: 'de' }, '2024-03-02T12:00'],
    ['Yesterday at 9:15 PM', { now, timeZone: 'UTC+2' }, '2024-03-04T19:15'],
  ])('reads %s with %j', (text, options, utc) => {
    expect(parseDate(text, options)).toEqual(new Date(`${utc}Z`));
  });

  test.each([
    ['01/02/2024', {}, /day or its month first.*locale/],
    ['01.02.24', { locale: 'en' }, /day or its month first/],
    ['13/02/2024', { locale: 'en-US' }, /no real date in the locale en-US/],
    ['30 February 2024', {}, /no real date/],
    ['5 March 2024 10:00 IST', {}, /"IST" names no single time zone/],
    ['5 listopada 2024', {}, /different month in different languages/],
    ['2024-03-05', { format: '%d/%m/%Y' }, /no date of the format "%d\/%m\/%Y"/],
    ['2024-03-05', { timeZone: 'Paris' }, /no time zone "Paris"/],
    ['2024-03-05', { locale: 'xx' }, /no locale "xx"/],
  ])('does not guess at %s with %j', (text, options, message) => {
    expect(() => parseDate(text, options)).toThrow(message);
  });

  test('finds no date where a part of one is missing', () => {
    for (const text of [
      '',
      undefined,
      'March 5',
      'March 2024',
      'version 1.2.3',
      '10:30',
      '1 year 2 months ago',
      '12 people 2024',
    ])
      expect(parseDate(text), text).toBeUndefined();
  });

  test("reads back what Intl writes in each locale's own way", () => {
    const locales = fc.constantFrom(...'en-US en-GB de fr es pt-BR it nl pl cs ru tr sv fi hu ja zh ko'.split(' '));
    const styles = fc.constantFrom('short', 'medium', 'long', 'full');
    const property = fc.property(fc.integer({ min: 0, max: 20_000 }), locales, styles, (day, locale, dateStyle) => {
      const date = new Date(day * 86_400_000);
      const text = date.toLocaleDateString(locale, { dateStyle, timeZone: 'UTC' });
      expect(parseDate(text, { locale }), text).toEqual(date);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('parsePrice', () => {
  test.each([
    ['€1.234,56', {}, 1234.56, 'EUR'],
    ['1\u202f234,5 Kč', {}, 1234.5, 'CZK'],
    ["CHF 1'234.–", {}, 1234, 'CHF'],
    ['Rs. 1,23,456', { locale: 'en-IN' }, 123456, 'INR'],
    ['2 for $10.50', {}, 10.5, '$'],
    ['Save 20% now 15 €', {}, 15, 'EUR'],
    ['$1,299', { currency: 'USD' }, 1299, 'USD'],
    ['$5', { locale: 'en-CA' }, 5, 'CAD'],
    ['$5.00 AUD', { locale: 'en-CA' }, 5, 'AUD'],
    ['NOW $5', {}, 5, '$'],
    ['USD $5', {}, 5, 'USD'],
    ['R$ 9,90', {}, 9.9, 'BRL'],
    ['199,- kr', { locale: 'da' }, 199, 'DKK'],
    ['19€99', {}, 19.99, 'EUR'],
    ['£10-£20', {}, 10, 'GBP'],
    ['-£0.125', {}, -0.125, 'GBP'],
    ['Kettle - £20', {}, 20, 'GBP'],
    ['$.99', {}, 0.99, '$'],
    ['$1.1 million', {}, 1_100_000, '$'],
    ['１，９８０円', {}, 1980, 'JPY'],
    ['1,234', { locale: 'de' }, 1.234, null],
    ['1.234', { decimal: ',' as const }, 1234, null],
    ['5 Marmalade', {}, 5, null],
  ])('reads %s with %j', (text, options, amount, currency) => {
    expect(parsePrice(text, options)).toEqual({ amount, currency });
  });

  test.each(['1,234', '1.234 €', '$3.459'])('does not guess at %s', (text) => {
    expect(() => parsePrice(text)).toThrow(/could be \d{4} or \d\.\d{3}\. Give the site's locale/);
  });

  test('finds no price in words, a share or a version', () => {
    expect(['Free', '20% off', '1.2.3', null].map((text) => parsePrice(text))).toEqual(Array(4).fill(undefined));
  });

  test("reads back what Intl writes in each locale's own way", () => {
    const locales = fc.constantFrom(...'en-US en-IN de de-CH fr es pt-BR nl pl ru sv ja'.split(' '));
    const property = fc.property(fc.integer({ min: -1e9, max: 1e9 }), locales, (cents, locale) => {
      const text = (cents / 100).toLocaleString(locale, { style: 'currency', currency: 'EUR' });
      expect(parsePrice(text), text).toEqual({ amount: cents / 100, currency: 'EUR' });
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});

test('unescapeHtml reads references once, as a browser does', () => {
  expect(unescapeHtml('&lt;b&gt; &amp;amp; &#8364;&#x1F600; &#150; &copy 2024 &nope;')).toBe(
    '<b> &amp; €😀 – © 2024 &nope;',
  );
});

test("they are a loader's processors, and take their options from its context", () => {
  const response = new Response('http://shop.test/', {
    body: '<p>01/02/2024<p>soon</p><b>1.234 €</b><i>a &amp;amp; b</i>',
  });
  const loader = new ItemLoader({ response, context: { locale: 'de' } });
  loader
    .addCss('day', 'p::text', mapCompose(parseDate))
    .addCss('price', 'b::text', parsePrice)
    .addCss('name', 'i::text', unescapeHtml);
  expect(loader.loadItem()).toEqual({
    day: [new Date('2024-02-01')],
    price: [{ amount: 1234, currency: 'EUR' }],
    name: ['a & b'],
  });
  expect(() => parsePrice(response.css('b')[0] as any)).toThrow(/call get\(\)/);
});
