import { expect, test } from 'vitest';
import { type Crawler, type Item, Request, type Response, type SettingsInput, Spider } from '../../index.js';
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
