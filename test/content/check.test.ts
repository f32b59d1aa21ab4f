import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { differences, losses } from '../../cli/authoring/check/difference.js';
import { DropItem, Request, type Response, runCallback, Spider } from '../../index.js';
import { dragline, folderWith } from '../cli/support.js';
import { links, serve } from '../support/site.js';

class Shop extends Spider {
  name = 'shop';
  startUrls = ['http://shop.test/list/'];
  allowedDomains = ['shop.test'];
  itemSchema = z.looseObject({ name: z.string() });
  customSettings = { BOT_NAME: 'own' };

  *parse(response: Response) {
    for (const row of response.css('li'))
      yield { name: row.css('::text').get(), by: `${this.settings.get('BOT_NAME')} ${this.args.who}` };
    yield* response.followAll({ css: 'a', callback: this.stock });
  }

  async *stock(_: Response, { name }: { name: string }) {
    yield { name, left: (await this.crawler.download(new Request('http://shop.test/stock'))).json() };
  }
}

test('runCallback runs a callback with the settings, arguments and pipelines, and fetches nothing', async () => {
  const shout = {
    processItem(item: any) {
      if (item.name === 'b') throw new DropItem('No b');
      item.name = item.name.toUpperCase();
    },
  };
  const { items, requests, dropped } = await runCallback(Shop, {
    body: `<li>a<li>b</li>${links('next', 'http://other.test/')}`,
    args: { who: 'me' },
    projectSettings: { BOT_NAME: 'project', ITEM_PIPELINES: [shout], LOG_ENABLED: false },
  });
  expect([items, dropped]).toMatchObject([[{ name: 'A', by: 'own me' }], [{ item: { name: 'b' }, reason: 'No b' }]]);
  expect(requests.map(({ url }) => url)).toEqual(['http://shop.test/list/next']);
  const side = { body: '', callback: 'stock', cbKwargs: { name: 'a' }, downloads: { 'http://shop.test/stock': '7' } };
  expect((await runCallback(Shop, side)).items).toEqual([{ name: 'a', left: 7 }]);
});

test.each([
  [{ body: '<li></li>' }, /name/],
  [{ body: '', callback: 'stock' }, /shop\.test\/stock was asked for on the side.*"downloads"/],
  [{ body: '', callback: 'nope' }, /no method "nope"/],
  [{ body: '', status: 404 }, /404/],
  [{ html: '' } as any, /html/],
])('runCallback rejects for %j', async (options, message) => {
  await expect(runCallback(Shop, { ...options, settings: { LOG_ENABLED: false } })).rejects.toThrow(message);
});

test('a difference names its field once, however many items have it', () => {
  const yielded = (...items: any[]) => ({ items, requests: [] });
  const was = yielded({ offer: { price: 1 }, at: 1 }, { offer: { price: 2 }, at: 1 });
  expect(differences(was, yielded({ offer: {}, at: 2 }, { offer: {}, at: 2 }), ['items.at'])).toEqual([
    'offer.price: was 1, is missing (item 1, and 1 more)',
  ]);
  expect(differences(was, yielded(was.items[1]), [])).toEqual([
    'yielded 2 items, and yields 1',
    '  gone: {"offer":{"price":1},"at":1}',
  ]);
  expect(losses(was, yielded({ offer: { price: 9 }, at: '' }), [])).toEqual(['at: had a value, and is empty']);
});

const SECRETS = {
  cookie: 'c00k1e-0123456789',
  password: 'open sesame',
  token: 't0ken-from-the-env',
  csrf: 'f0rm-9876543210',
};

const spiderFor = (url: string) => `import { FormRequest, Spider } from 'dragline';
export class Shop extends Spider {
  name = 'shop';
  startUrls = ['${url}/login'];
  parse(response) {
    return FormRequest.fromResponse(response, { formdata: { pw: this.args.password }, callback: this.list });
  }
  list(response) {
    return response.followAll({ css: 'a', callback: this.product, headers: { authorization: 'Bearer ' + process.env.API_TOKEN } });
  }
  *product(response) {
    yield { name: response.css('h1::text').get(), price: response.css('.price::text').get(), day: new Date().toDateString(), at: Date.now() };
  }
}`;

test('recorded pages hold no secret, replay offline, and show a broken selector and a changed site', async () => {
  let price = '<p class="price">20</p>';
  const site = await serve((path, { headers }) => {
    if (path === '/login')
      return {
        body: `<form method=post action=/list><input name=csrf value=${SECRETS.csrf}></form>`,
        headers: { 'set-cookie': `id=${SECRETS.cookie}` },
      };
    return path === '/list'
      ? links(...Array.from({ length: 50 }, (_, n) => `/p${n}`))
      : `<h1>${path}</h1>${price}<!-- ${headers.cookie} ${headers.authorization} -->`;
  });
  const folder = folderWith({ 'spiders/shop.ts': spiderFor(site.url) });
  const check = (...args: string[]) => dragline(folder, ['check', ...args], { env: { API_TOKEN: SECRETS.token } });
  expect(await check('--record', '-a', `password=${SECRETS.password}`)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('varies: items.at)'),
  });
  expect(site.hits).toHaveLength(8);
  const cases = join(folder, 'checks/shop');
  const stored = readdirSync(cases).map((name) => readFileSync(join(cases, name), 'utf8'));
  expect(stored).toHaveLength(10);
  for (const secret of [...Object.values(SECRETS), 'sesame']) expect(stored.join()).not.toContain(secret);
  expect(await dragline(folder, ['check'])).toMatchObject({ code: 0, stdout: expect.stringContaining('Cases: 5 ok.') });
  expect(site.hits).toHaveLength(8);

  price = '<p class="price">25</p>';
  expect(await check('--live')).toMatchObject({ code: 0, stdout: expect.stringContaining('price: was "20", is "25"') });
  price = '<p class="cost">25</p>';
  expect(await check('--live')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('price: had a value, and is empty'),
  });

  writeFileSync(join(folder, 'spiders/shop.ts'), spiderFor(site.url).replace('.price', '.prize'));
  expect(await check()).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('price: was "20", is missing (item 1)'),
  });
  expect(await check('--update')).toMatchObject({ code: 0, stdout: expect.stringContaining('3 updated') });
  expect((await check('shop')).code).toBe(0);
});

test("a new project's test script passes, and runs its unit tests", async () => {
  const folder = folderWith();
  await dragline(folder, ['startproject', 'shop', '.']);
  expect(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).scripts.test).toBe('dragline check');
  expect((await dragline(folder, ['check'])).code).toBe(0);
  writeFileSync(join(folder, 'spiders/shop.ts'), spiderFor('http://shop.test'));
  writeFileSync(
    join(folder, 'spiders/shop.test.ts'),
    `import assert from 'node:assert/strict';
    import { test } from 'node:test';
    import { runCallback } from 'dragline';
    import projectSettings from '../dragline.config.ts';
    import { Shop } from './shop.ts';
    const { items } = await runCallback<{ name: string }>(Shop, { callback: 'product', body: '<h1>Kettle</h1>', projectSettings });
    test('right', () => assert.equal(items[0].name, 'Kettle'));
    test('wrong', () => assert.equal(items[0].name, 'Teapot'));`,
  );
  const { code, stdout } = await dragline(folder, ['check']);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/✔ right.*✖ wrong.*spiders\/shop\.test\.ts:8/s)]);
});
