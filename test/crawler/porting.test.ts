import { expect, test } from 'vitest';
import {
  type Crawler,
  FormRequest,
  type Item,
  JsonRequest,
  Request,
  Response,
  type SettingsInput,
  Spider,
} from '../../index.js';
import { answering, follower, run } from './support.js';

const url = 'http://a.test/';

test('a plugin with a static fromCrawler is made by it, and is left out if that returns nothing', async () => {
  class Stamp {
    constructor(readonly text: string) {}
    static fromCrawler({ settings }: Crawler) {
      const text = settings.get<string | undefined>('STAMP');
      return text ? new Stamp(text) : undefined;
    }
    processItem(item: Item) {
      item.stamp = this.text;
    }
  }
  const settings = { ...answering(), ITEM_PIPELINES: [Stamp] } satisfies SettingsInput;
  expect((await run(follower(url), { ...settings, STAMP: 'seen' })).items).toEqual([{ path: '/', stamp: 'seen' }]);
  expect((await run(follower(url), settings)).items).toEqual([{ path: '/' }]);
});

test("a plugin with Python's from_crawler is refused", async () => {
  const Plugin = Object.assign(class Stamp {}, { from_crawler() {} });
  await expect(run(follower(url), { ...answering(), EXTENSIONS: [Plugin] })).rejects.toThrow('Name it fromCrawler');
});

function spiderWith(fields: object, statics: object = {}) {
  class Ported extends follower() {
    constructor() {
      super();
      Object.assign(this, fields);
    }
  }
  return Object.assign(Ported, statics);
}

async function* start() {
  yield new Request(url);
}

test.each([
  [{ allowed_domains: ['a.test'] }, {}, 'Name it allowedDomains'],
  [{ custom_settings: { DOWNLOAD_DELAY: 5 } }, {}, 'Name it customSettings'],
  [{ start }, {}, 'Name it startRequests'],
  [{ start, startUrls: [url] }, {}, 'Name it startRequests'],
  [{}, { startUrls: [url] }, 'Ported.startUrls is static'],
  [{}, { customSettings: { DOWNLOAD_DELAY: 5 } }, 'Ported.customSettings is static'],
  [{}, { fromCrawler() {} }, 'Use this.crawler in startRequests'],
  [{}, { updateSettings() {} }, 'Give its settings in customSettings'],
])('a spider with the fields %o and the statics %o is refused with the remedy', async (fields, statics, remedy) => {
  await expect(run(spiderWith(fields, statics), answering())).rejects.toThrow(remedy);
});

test("members of a spider's own that resemble such slips are left alone", async () => {
  class Own extends Spider {
    static allowedDomains = ['a.test'];
    static rules = ['its own'];
    name = 'own';
    start = '2026-01-01';
    startUrls = [url];
    allowedDomains = Own.allowedDomains;
    *parse(response: Response) {
      yield response.follow('/next', { callback: this.parse_item, meta: { page_number: 2 } });
    }
    parse_item(response: Response) {
      return { page: response.meta.page_number };
    }
  }
  expect((await run(Own, answering())).items).toEqual([{ page: 2 }]);
});

test("a switch in meta that has Python's spelling is refused", () => {
  expect(() => new Request(url, { meta: { dont_redirect: true } })).toThrow('Write "dontRedirect"');
});

test.each(['JOBDIR', 'LOG_FILE'])('a %s where no folder can be made is refused by name', async (setting) => {
  const failed = run(follower(url), { ...answering(), [setting]: '/proc/dragline/x' });
  await expect(failed).rejects.toThrow(new RegExp(`${setting} /proc/dragline/x`));
});

test.each([
  [Request, { callbak: 'parse' }, 'no option "callbak". Its options are callback,'],
  [Request, { formdata: { a: 1 } }, 'new FormRequest(url, { formdata })'],
  [Request, { params: { a: 1 } }, "in the URL's query"],
  [Request, { cookies: 'a=1; b=2' }, 'Give an object'],
  [FormRequest, { data: { a: 1 } }, 'new JsonRequest(url, { data })'],
  [JsonRequest, { json: { a: 1 } }, 'new JsonRequest(url, { data })'],
])('%o refuses the options %o, which it would ignore', (Class: any, options: any, remedy) => {
  expect(() => new Class(url, options)).toThrow(remedy);
  expect(() => new Class(url).replace(options)).toThrow(remedy);
});

test('an unknown option is refused on the way through a page too', () => {
  const page = new Response(url, { body: '<a href=/a>a</a><form></form>' });
  expect(() => page.followAll({ css: 'a', callbak: 'x' } as any)).toThrow('no option "callbak"');
  expect(() => FormRequest.fromResponse(page, { formName: 'x' } as any)).toThrow('Write "formname"');
});

test('a subclass of Request keeps options of its own, and a property set on a request does not hinder replace', () => {
  class Rendered extends Request {
    waitFor: string;
    constructor(address: string, options: any) {
      super(address, options);
      this.waitFor = options.waitFor;
    }
  }
  expect(new Rendered(url, { waitFor: 'p' }).replace({ priority: 1 })).toMatchObject({ waitFor: 'p', priority: 1 });
  expect(Object.assign(new Request(url), { note: 1 }).replace({ priority: 1 }).priority).toBe(1);
});

test.each([
  {
    slip: 'returns from a generator',
    errors: 1,
    *parse() {
      yield { a: 1 };
      return { a: 2 };
    },
  },
  {
    slip: 'returns from an async generator',
    errors: 1,
    async *parse() {
      yield { a: 1 };
      return [{ a: 2 }];
    },
  },
  { slip: "yields fetch()'s Request", errors: 1, parse: () => [{ a: 1 }, new globalThis.Request(url)] },
  {
    slip: 'returns an empty list from a generator',
    errors: undefined,
    *parse() {
      yield { a: 1 };
      return [];
    },
  },
])('a callback that $slip keeps its items, and has $errors errors', async ({ parse, errors }) => {
  const { items, stats } = await run(spiderWith({ startUrls: [url], parse }), answering());
  expect([items, stats['spider_exceptions/TypeError']]).toEqual([[{ a: 1 }], errors]);
});
