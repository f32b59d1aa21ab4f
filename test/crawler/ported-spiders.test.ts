import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { KNOWN_SETTINGS } from '../../crawler/settings/known.js';
import { Settings } from '../../crawler/settings/settings.js';
import { CrawlSpider, Request, type Response, Spider, type SpiderArgs, type SpiderClass } from '../../index.js';
import { idiomWarnings } from '../../spider/porting/idioms.js';
import { answering, follower, run } from './support.js';

const url = 'http://a.test/';

async function outcome(spider: SpiderClass, args: SpiderArgs = {}, body = '') {
  const { items, logged } = await run(
    spider,
    answering(() => body),
    { args },
  );
  return { items, warnings: logged('WARNING') };
}
const one = (text: string) => [expect.stringContaining(text)];

abstract class Pages extends Spider {
  name = 'pages';
  parse(response: Response) {
    return { path: new URL(response.url).pathname };
  }
}

describe('a base spider', () => {
  test.each([undefined, 'none'])(
    "whose field reads a subclass's, which it has as %s, is warned of",
    async (initial) => {
      abstract class Store extends Pages {
        id = initial;
        startUrls = [`${url}store/${this.id}`];
      }
      class North extends Store {
        id = '7';
      }
      const { warnings } = await outcome(North);
      expect(warnings).toEqual([
        expect.stringMatching(/^North read this.id before it had its value.* get startUrls\(\)/),
      ]);
    },
  );

  test("whose constructor fails for want of a subclass's field names the cause", async () => {
    abstract class Store extends Pages {
      declare id: string;
      upper = (this as Store).id.toUpperCase();
    }
    class North extends Store {
      id = 'n';
    }
    await expect(outcome(North)).rejects.toThrow('It read this.id, which was not set yet');
  });

  test("whose argument a subclass's default overwrites is warned of", async () => {
    class Store extends Pages {
      pages = 1;
      constructor(args?: SpiderArgs) {
        super(args);
        if (this.args.pages) this.pages = Number(this.args.pages);
      }
    }
    class North extends Store {
      pages = 5;
    }
    expect((await outcome(North, { pages: '2' })).warnings).toEqual(one('North.pages overwrites the argument "pages"'));
    expect((await outcome(North)).warnings).toEqual([]);
  });

  test("with getters, and a mixin, see the subclass's fields and its arguments", async () => {
    abstract class Store extends Pages {
      abstract id: string;
      #prefix = 'store';
      get startUrls() {
        return [`${url}${this.#prefix}/${this.id}`];
      }
      get customSettings() {
        return { BOT_NAME: this.id };
      }
    }
    const Stamped = <Base extends abstract new (...args: any[]) => Store>(Parent: Base) => {
      abstract class Mixed extends Parent {
        parse(response: Response) {
          return { ...super.parse(response), bot: this.settings.get('BOT_NAME') };
        }
      }
      return Mixed;
    };
    class North extends Stamped(Store) {
      id = this.args.id ?? '7';
    }
    expect(await outcome(North, { id: '9' })).toEqual({ items: [{ path: '/store/9', bot: '9' }], warnings: [] });
    expect(new North().startUrls).toEqual([`${url}store/7`]);
  });

  test("has its rules from a getter, and a subclass's field still wins over a getter", async () => {
    abstract class Section extends CrawlSpider {
      name = 'section';
      abstract section: string;
      get startUrls() {
        return [`${url}unused`];
      }
      // @ts-expect-error: a getter in the place of a field
      get rules() {
        return [{ allow: this.section, callback: 'parsePage' }];
      }
      parsePage(response: Response) {
        return { url: response.url, from: response.request.headers.get('referer') };
      }
    }
    class News extends Section {
      section = '/news';
      // @ts-expect-error: a field in the place of a getter
      startUrls = [url];
    }
    const items = [{ url: `${url}news`, from: url }];
    expect(await outcome(News, {}, '<a href=/news>n</a><a href=/shop>s</a>')).toEqual({ items, warnings: [] });
  });

  test('whose fields a subclass extends or replaces gets no warning', async () => {
    class Store extends Pages {
      id = '1';
      depth = this.args.depth ?? '1';
      startUrls = [url + this.id];
      customSettings = { DEPTH_LIMIT: 1 };
    }
    class North extends Store {
      id = '2';
      depth = this.args.depth ?? '3';
      startUrls = [url + this.id];
      customSettings = { ...(this as Store).customSettings, BOT_NAME: 'north' };
    }
    expect(await outcome(North, { depth: '1' })).toEqual({ items: [{ path: '/2' }], warnings: [] });
  });
});

test('an argument that only has a field of its name is warned of, and one that is read is not', async () => {
  class Shop extends Spider {
    name = 'shop';
    category = 'all';
    maxPages = 3;
    region = 'north';
    constructor(given?: SpiderArgs) {
      super(given);
      this.maxPages++;
    }
    startRequests() {
      this.region = this.args.region ?? this.region;
      return [];
    }
  }
  const { warnings } = await outcome(Shop, { category: 'food', max_pages: '9', region: 'south', label: 'x' });
  expect(warnings).toEqual([
    ...one('Write: category = this.args.category ?? DEFAULT'),
    ...one('Write: maxPages = this.args.max_pages ?? DEFAULT'),
  ]);
});

test('a start URL that was made of a missing argument is warned of', async () => {
  class Shop extends Spider {
    name = 'shop';
    startUrls = [url + this.args.category];
    parse() {}
  }
  expect((await outcome(Shop)).warnings).toEqual(one(`Shop.startUrls has ${url}undefined. An argument is missing`));
});

test.each([
  ['userAgent', 'USER_AGENT'],
  ['user_agent', 'USER_AGENT'],
  ['downloadDelay', 'DOWNLOAD_DELAY'],
  ['downloadTimeout', 'DOWNLOAD_TIMEOUT'],
  ['downloadMaxsize', 'DOWNLOAD_MAXSIZE'],
  ['download_warnsize', 'DOWNLOAD_WARNSIZE'],
  ['maxConcurrentRequests', 'CONCURRENT_REQUESTS_PER_DOMAIN'],
  ['handleHttpStatusList', 'handleHttpstatusList'],
  ['start_requests', 'startRequests'],
])("a spider's %s gets a warning that names %s", async (name, remedy) => {
  const Ported = follower(url);
  Object.assign(Ported.prototype, { [name]: 1 });
  expect((await outcome(Ported)).warnings).toEqual([expect.stringMatching(`Follower.${name} .*${remedy}`)]);
});

test('a field userAgent that the spider uses itself gets no warning', async () => {
  class Own extends Pages {
    userAgent = 'own';
    startRequests() {
      return new Request(url, { headers: { 'user-agent': this.userAgent } });
    }
  }
  expect((await outcome(Own)).warnings).toEqual([]);
});

test.each([
  ['playwright', 'without a browser'],
  ['splash', 'without a browser'],
  ['bindaddress', 'DOWNLOAD_BIND_ADDRESS'],
  ['http_user', 'Write "httpUser"'],
  ['depth_reset', 'Write "depthReset"'],
])('meta.%s gets one warning, which says "%s"', async (key, remedy) => {
  class Ported extends Pages {
    startRequests() {
      return [1, 2].map((page) => new Request(url + page, { meta: { [key]: true } }));
    }
  }
  expect((await outcome(Ported)).warnings).toEqual(one(remedy));
});

test("Python's idioms that would be wrong in silence are warned of", async () => {
  class Ported extends Spider {
    name = 'ported';
    parse(response: Response) {
      if (!response.css('a.next')) return undefined;
      if (response.css('a').length > 0 || response.css('b').get()) return undefined;
      return { from: response.meta.redirect_urls, own: response.meta.page_number };
    }
  }
  expect((await outcome(Ported)).warnings).toEqual([...one('Write meta.redirectUrls'), ...one('Test its length')]);
});

test.each([
  ['request.headers["User-Agent"] = name', 'headers.set("User-Agent", …)'],
  ['this.settings["PAGES"]', "Write get('PAGES')"],
  ['response.url.split("/")[-1]', 'Write .at(-1)'],
  ['response.cb_kwargs', 'Write cbKwargs'],
  ['failure.value.response', 'Write failure.error'],
])('the idiom %s gets the advice %s', (source, advice) => {
  expect(idiomWarnings('Shop', source)).toEqual(one(advice));
});

test('a ported middleware that sets a header by subscript is warned of', async () => {
  const rotate = {
    processRequest(request: any) {
      request.headers['User-Agent'] = 'other';
    },
  };
  const { logged } = await run(follower(url), { ...answering(), DOWNLOADER_MIDDLEWARES: [rotate] });
  expect(logged('WARNING')).toEqual(one('headers.set('));
});

test('a callback that takes one of cbKwargs as a parameter of its own is warned of', async () => {
  class Ported extends Pages {
    *startRequests() {
      for (const callback of ['wrong', 'right', 'whole']) {
        yield new Request(url + callback, { callback, cbKwargs: { item: { a: 1 } } });
      }
    }
    wrong = (_response: Response, item: object) => item;
    right = (_response: Response, { item }: { item: object }) => item;
    whole = (_response: Response, item: { item: object }) => item.item;
  }
  expect((await outcome(Ported)).warnings).toEqual(one('Write wrong(response, { item })'));
});

test("each of Scrapy's settings is one of Dragline's, or gets a warning with a remedy", () => {
  const listed = readFileSync(new URL('fixtures/scrapy-2.19-setting-names.txt', import.meta.url), 'utf8');
  const lacking = listed.match(/\w+/g)!.filter((name) => !(name in KNOWN_SETTINGS));
  expect(lacking).toContain('RETRY_EXCEPTIONS');
  const warningOf = (name: string) => new Settings({ [name]: 1 }).warnings().join();
  expect(lacking.filter((name) => !/has no effect in Dragline\. \w/.test(warningOf(name)))).toEqual([]);
  expect(warningOf('concurrentRequestsPerDomain')).toContain('Did you mean CONCURRENT_REQUESTS_PER_DOMAIN?');
});

test('a large integer reaches an item exactly, through cbKwargs too, with one line in the log', async () => {
  class Posts extends Spider {
    name = 'posts';
    startUrls = [`${url}1`, `${url}2`];
    parse(response: Response) {
      const cbKwargs = { text: response.json().id, big: response.json({ bigint: true }).id, at: new Date(0) };
      return response.follow('/post', { callback: this.parsePost, cbKwargs });
    }
    parsePost(_response: Response, { text, big, at }: { text: string; big: bigint; at: Date }) {
      return { text, next: big + 1n, year: at.getUTCFullYear() };
    }
  }
  expect(await outcome(Posts, {}, '{"id": 1844200311907265537}')).toEqual({
    items: [{ text: '1844200311907265537', next: '1844200311907265538', year: 1970 }],
    warnings: one('has the integer 1844200311907265537'),
  });
});
