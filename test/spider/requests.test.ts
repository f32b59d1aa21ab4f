import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { runErrback, runStartRequests } from '../../spider/callbacks.js';
import { requestFromJson, requestToJson } from '../../spider/http/stored-request.js';
import { Headers, JsonRequest, Request, Response, Spider } from '../../spider/index.js';
import { createSpider } from '../../spider/spider.js';
import { answer, page } from './pages.js';

const url = 'https://shop.example/';

class Shop extends Spider {
  name = 'shop';
  startUrls = [`${url}${this.args.category}`];
  asField = () => ({ from: 'field' });
  parse() {
    return { from: 'return' };
  }
  async parseLater(_response, { count }) {
    return [{ count }, null];
  }
  async *parseStream() {
    yield { from: this.name };
  }
  *errback({ error }) {
    yield { error: error.message };
  }
}
const spider = new Shop();

describe('a spider', () => {
  test('has its arguments before its fields, with or without a constructor of its own', () => {
    class Forgetful extends Shop {
      readonly made: boolean;
      constructor() {
        super();
        this.made = true;
      }
    }
    for (const made of [new Shop({ category: 'food' }), createSpider(Forgetful, { category: 'food' })]) {
      expect([...runStartRequests(made)]).toMatchObject([{ url: `${url}food`, dontFilter: true }]);
    }
    expect(createSpider(Forgetful).constructor).toBe(Forgetful);
  });

  test('says what is wrong with its start', () => {
    const starting = (fields) => () => [...runStartRequests(Object.assign(new Shop(), { startUrls: [] }, fields))];
    expect(starting({ startUrls: url })).toThrow('Shop.startUrls is a string. Make it a list');
    expect(starting({ start_urls: [url] })).toThrow('Name it startUrls');
    expect(() => spider.settings).toThrow('before its crawl began');
  });

  test('may return, resolve or yield from a callback', async () => {
    const itemsOf = async (options) => (await answer(spider, new Request(url, options), '')).items;
    expect(await itemsOf({})).toEqual([{ from: 'return' }]);
    expect(await itemsOf({ callback: spider.parseLater, cbKwargs: { count: 2 } })).toEqual([{ count: 2 }]);
    expect(await itemsOf({ callback: 'parseStream' })).toEqual([{ from: 'shop' }]);
    expect(await itemsOf({ callback: spider.asField })).toEqual([{ from: 'field' }]);
  });

  test('may have a method that is named errback', () => {
    const request = requestFromJson(requestToJson(new Request(url, { errback: spider.errback }), spider));
    expect([...runErrback(spider, { request, error: new Error('gone') })]).toEqual([{ error: 'gone' }]);
  });
});

describe('a request', () => {
  test.each([
    [{ callback: () => undefined }, 'is an anonymous or bound function'],
    [{ errback: async function* () {} }, 'as in { errback: this.parseItem }'],
    [{ callback: spider.parse.bind(spider) }, 'is an anonymous or bound function'],
    [{ priority: 0.5 }, 'must be a 32-bit integer'],
    [{ body: { a: 1 } }, 'use JsonRequest or FormRequest'],
    [spider.parse, 'takes its options as an object'],
    [{ dont_filter: true }, 'Write "dontFilter"'],
  ])('refuses %o when it is made', (options, message) => {
    expect(() => new Request(url, options)).toThrow(message);
  });

  test.each(['/page/2', 'shop.example', 'localhost:8000/a'])('refuses %s, and names the remedy', (relative) => {
    expect(() => new Request(relative)).toThrow('Start it with https://, or use response.follow()');
  });

  test('is replaced by a copy that shares nothing that can change', () => {
    const original = new Request(url, { headers: { A: '1' }, meta: { a: 1 }, flags: ['x'], callback: 'parse' });
    const copy = original.replace({ url: `${url}é`, method: 'post', body: 'b' });
    copy.headers.append('a', '2');
    copy.meta.a = 2;
    expect(copy).toMatchObject({ url: `${url}%C3%A9`, method: 'POST', callback: 'parse', flags: ['x'] });
    expect([original.headers.getList('A'), original.meta]).toEqual([['1'], { a: 1 }]);
  });

  test('to a JSON API posts its data', () => {
    const request = new JsonRequest(url, { data: { q: 'é' }, headers: { accept: 'x/y' } });
    expect([request.method, request.body.toString()]).toEqual(['POST', '{"q":"é"}']);
    expect(request.headers.toJSON()).toEqual({ accept: 'x/y', 'Content-Type': 'application/json' });
    expect(request.replace({ data: [2] }).body.toString()).toBe('[2]');
    expect(new JsonRequest(url).method).toBe('GET');
  });
});

describe('a stored request', () => {
  test('comes back the same', () => {
    const values = fc.dictionary(fc.string(), fc.jsonValue()).map((value) => JSON.parse(JSON.stringify(value)));
    const options = fc.record(
      {
        method: fc.constantFrom('GET', 'PUT'),
        body: fc.oneof(fc.uint8Array(), fc.string(), fc.constant('\ufeffa')),
        headers: fc.dictionary(
          fc.constantFrom('A', 'b-C'),
          fc.oneof(fc.string(), fc.array(fc.string()), fc.constant(null)),
        ),
        cookies: fc.constantFrom({ a: 'b' }, [{ name: 'a', value: 'b', path: '/' }]),
        meta: values,
        cbKwargs: values,
        encoding: fc.constantFrom('utf-8', 'shift_jis'),
        priority: fc.integer(),
        dontFilter: fc.boolean(),
        flags: fc.array(fc.string()),
        callback: fc.constant('parseLater'),
      },
      { requiredKeys: [] },
    );
    const property = fc.property(options, (given) => {
      const request = new Request(`${url}?q=あ`, given);
      const restored = requestFromJson(requestToJson(request, spider));
      expect({ ...restored, headers: restored.headers.toJSON() }).toEqual({
        ...request,
        headers: request.headers.toJSON(),
      });
    });
    fc.assert(property, { seed: 7, numRuns: 300 });
  });

  test('of format 1 is read', () => {
    const request = requestFromJson(
      `{"v":1,"url":"${url}","callback":"parse","method":"POST","base64":"/w==","meta":{"depth":2}}`,
    );
    expect(request).toMatchObject({ url, callback: 'parse', method: 'POST', body: Buffer.of(255), meta: { depth: 2 } });
    expect(() => requestFromJson(`{"v":2,"url":"${url}"}`)).toThrow('has format 2');
  });

  const cycle = {};
  cycle.self = cycle;
  test.each([
    [
      { meta: { at: new Date('never') } },
      `meta.at of <GET ${url}> is an invalid Date, which would not survive storing.`,
    ],
    [{ cbKwargs: { item: { 'a b': [1, new Set()] } } }, 'cbKwargs.item["a b"][1] of'],
    [{ meta: { list: [undefined] } }, 'meta.list[0] of'],
    [{ meta: { price: Number.NaN } }, 'is NaN'],
    [{ meta: { links: page('<a>').css('a') } }, 'is a SelectorList'],
    [{ meta: { cycle } }, 'meta.cycle.self of'],
    [{ callback: 'parseTypo' }, 'The callback "parseTypo" of'],
    [{ callback: function parse() {} }, 'is not a public method of Shop'],
  ])('is refused, naming the key, for %o', (options, message) => {
    expect(() => requestToJson(new Request(url, options), spider)).toThrow(message);
  });
});

describe('a response', () => {
  test('made from a string has a request, meta and JSON', () => {
    const response = new Response(url, { body: '{"a": [1]}' });
    expect([response.status, response.request.url, response.meta, response.json()]).toEqual([200, url, {}, { a: [1] }]);
    expect(response.replace({ status: 404 })).toMatchObject({ status: 404, body: response.body });
  });

  test('that is not JSON says how it starts', () => {
    expect(() => page('<html>Blocked').json()).toThrow(/page\.html is not JSON: .* It starts with "<html>Blocked"/);
  });
});

test('headers match in any case, keep every value, and can hold off a default', () => {
  const headers = new Headers({ 'Set-Cookie': ['a', 'b'], Accept: null })
    .append('set-cookie', 'c')
    .setDefault('accept', 'x');
  expect([headers.get('SET-COOKIE'), headers.get('accept')]).toEqual(['c', undefined]);
  expect(headers.toRaw()).toEqual(['Set-Cookie', 'a', 'Set-Cookie', 'b', 'Set-Cookie', 'c']);
});

test('a download handler can still put a page of its own on a response', () => {
  expect(Object.assign(new Response(url), { page: 'own' }).page).toBe('own');
  expect(() => new Response(url).page).toThrow('was not rendered');
});
