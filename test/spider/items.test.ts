import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  compose,
  defineItem,
  InvalidItem,
  ItemLoader,
  identity,
  join,
  mapCompose,
  takeFirst,
} from '../../spider/index.js';
import { validateItem } from '../../spider/items/item.js';
import { fixture, page } from './pages.js';

const response = page(fixture('shop.html'));
const Product = defineItem(
  z.object({
    name: z.string(),
    price: z.coerce.number().default(0),
    offers: z.array(z.object({ seller: z.string() })).optional(),
  }),
);

describe('a declared item', () => {
  test('is a plain object that comes out as its schema reads it', () => {
    const item = Product({ name: 'Jute', price: '4.5' });
    expect(JSON.stringify(item)).toBe('{"name":"Jute","price":"4.5"}');
    expect(validateItem(item)).toEqual({ name: 'Jute', price: 4.5 });
    expect([Product.is(validateItem(item)), Product.is({ ...item })]).toEqual([true, false]);
  });

  test('that is invalid names each field', () => {
    const invalid = () => validateItem(Product({ offers: [{ seller: 1 }] }));
    expect(invalid).toThrow(InvalidItem);
    expect(invalid).toThrow(/^name: .*; offers\[0\]\.seller: /);
  });

  test('never loses an undeclared field in silence, however deep', () => {
    expect(() => validateItem(Product({ name: 'a', prize: 1 }))).toThrow('prize: is not declared');
    expect(() => validateItem(Product({ name: 'a', offers: [{ seller: 'b', extra: 1 }] }))).toThrow(
      'offers[0].extra: is not declared',
    );
    class Row {
      name = 'a';
      prize = 1;
    }
    expect(() => validateItem(new Row(), Product.schema)).toThrow(/^prize: is not declared/);
    expect(validateItem({ a: 1, b: 2 }, z.looseObject({ a: z.number() }))).toEqual({ a: 1, b: 2 });
  });

  test('may lose a field that its schema transforms away', () => {
    const renaming = z.object({ raw: z.string() }).transform(({ raw }) => ({ name: raw.trim() }));
    expect(validateItem({ raw: ' a ' }, renaming)).toEqual({ name: 'a' });
    expect(() => validateItem({ raw: 'a', other: 1 }, renaming)).toThrow(/^other: is not declared/);
  });

  test('may have an asynchronous schema', async () => {
    const schema = z.object({ name: z.string().refine(async (name) => name !== 'taken', 'is taken') });
    await expect(validateItem({ name: 'free' }, schema)).resolves.toEqual({ name: 'free' });
    await expect(validateItem({ name: 'taken' }, schema)).rejects.toThrow('name: is taken');
  });
});

describe('an item loader', () => {
  class Base extends ItemLoader {
    defaultOutputProcessor = takeFirst();
    nameIn = mapCompose((name) => name.toUpperCase());
    pricesOut = identity();
  }
  class Derived extends Base {
    defaultItemType = Product;
    nameIn = mapCompose(this.nameIn, (name, { suffix }) => name + suffix);
    nameOut = join('/');
  }

  test('collects lists from CSS, XPath and values, and leaves out a field with none', () => {
    const loader = new ItemLoader({ response, item: { heading: 'Given' } });
    loader.addCss('heading', 'h2::text').addXpath('heading', ['//dt[1]/text()', '//none']).addValue('count', 0);
    loader
      .addCss('missing', 'video')
      .addValue('nothing', undefined)
      .addValue(null, { a: [1, 2], b: 'text' });
    expect(loader.loadItem()).toEqual({
      heading: ['Given', 'Cord', 'Tools', 'Origin'],
      count: [0],
      a: [1, 2],
      b: ['text'],
    });
  });

  test("applies re, then the call's processors, then the field's", () => {
    const loader = new Base({ response });
    loader.addCss('prices', 'li span::text', mapCompose(Number), { re: /£([\d.]+)/ });
    loader.addXpath(
      'name',
      '//li[$n]/a/text()',
      mapCompose((name) => `${name}s`),
      { variables: { n: 2 } },
    );
    expect(loader.getCollectedValues('name')).toEqual(['HEMPS']);
    expect(loader.loadItem()).toEqual({ prices: [4.5, 12], name: 'HEMPS' });
  });

  test('replaces what it collected, and gets a value without collecting it', () => {
    const loader = new Base({ response })
      .addValue('name', 'a')
      .replaceCss('name', 'em::text')
      .addValue('b', 1)
      .replaceValue('b', 2);
    loader.addValue('c', 1).replaceXpath('c', '//none');
    expect(loader.getCss('td::text', join('+'), { re: '\\d+' })).toBe('10+50');
    expect(loader.getXpath('//th/text()', takeFirst())).toBe('Size');
    expect(loader.loadItem()).toEqual({ name: 'AND', b: 2 });
  });

  test('that is derived and nested fills one item, with its context', () => {
    const loader = new Derived({ response, context: { suffix: '!' } });
    const list = loader.nestedCss('ul');
    list.addCss('name', '.sale a::text');
    list.nestedXpath('li[1]', { suffix: '?' }).addXpath('name', 'a/text()');
    const item = loader.loadItem();
    expect(item).toEqual({ name: 'HEMP!/JUTE?' });
    expect(Product.is(item)).toBe(true);
    expect(list.context.item).toBe(item);
  });

  test('names the field and the values when a processor fails', () => {
    expect(() => new Base().addValue('name', 5)).toThrow('The input processor of "name" failed on [ 5 ]');
    expect(() => new Base().addCss('name', 'a')).toThrow('has nothing to select from');
  });
});

test('the processors do what their names say', () => {
  expect(takeFirst()([null, '', 0, 1])).toBe(0);
  expect(join()(['a', 'b'])).toBe('a b');
  expect(
    mapCompose(
      (text) => text.split(' '),
      (word) => (word === 'no' ? null : word),
    )(['a no', 'b']),
  ).toEqual(['a', 'b']);
  expect(
    compose(
      (values) => values[1],
      (text) => text.length,
    )(['a', 'bc']),
  ).toBe(2);
  expect(compose(takeFirst(), (text) => text.length)([])).toBeUndefined();
});

test("a loader's processors count under Python's names and as static members, and further options are context", () => {
  class Ported extends ItemLoader {
    static default_output_processor = takeFirst();
    name_in = mapCompose((text, { suffix }) => text + suffix);
    imageUrlsOut = (urls: string[]) => urls;
    static tagsOut = join('|');
  }
  const loader = new Ported({ suffix: '!' } as object).addValue(null, { name: 'a', image_urls: 'u', tags: ['x', 'y'] });
  expect(loader.loadItem()).toEqual({ name: 'a!', image_urls: ['u'], tags: 'x|y' });
});
