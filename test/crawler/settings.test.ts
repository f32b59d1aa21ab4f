import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { formatLogLine } from '../../crawler/log/sinks.js';
import { CORE_SETTINGS } from '../../crawler/settings/core.js';
import { Settings } from '../../crawler/settings/settings.js';
import { CrawlStats } from '../../crawler/stats.js';
import { answering, follower, never, run, start, tempFolder } from './support.js';

test("the command line wins over the spider's settings, and those over the project's", async () => {
  class Custom extends follower() {
    customSettings = { DEPTH_LIMIT: 2, BOT_NAME: 'spider', URLLENGTH_LIMIT: undefined };
  }
  const projectSettings = { DEPTH_LIMIT: 1, BOT_NAME: 'project', URLLENGTH_LIMIT: 99 };
  const { crawler } = await run(Custom, { DEPTH_LIMIT: '3' }, { projectSettings });
  expect(crawler.spider.settings.toObject()).toMatchObject({
    DEPTH_LIMIT: 3,
    BOT_NAME: 'spider',
    URLLENGTH_LIMIT: 99,
    CONCURRENT_REQUESTS: 16,
  });
});

test.each([
  ['DOWNLOAD_DELAY', ' 0.25', 0.25],
  ['DEPTH_PRIORITY', '-1', -1],
  ['REFERER_ENABLED', 'False', false],
  ['REFERER_ENABLED', 0, false],
  ['LOG_LEVEL', 'info', 'INFO'],
  ['LOG_FILE', 'None', null],
  ['HTTPERROR_ALLOWED_CODES', '404, 410', [404, 410]],
  ['HTTPERROR_ALLOWED_CODES', '[404]', [404]],
  ['ITEM_UNIQUE_FIELDS', '', []],
  ['DOWNLOAD_SLOTS', '{"a.test": {"delay": 2}}', { 'a.test': { delay: 2 } }],
])('%s given as %j is %j', (name, given, value) => {
  expect(new Settings({ [name]: given }).get(name)).toEqual(value);
});

test.each([
  ['CONCURRENT_REQUESTS', '0', 'a whole number of 1 or more'],
  ['CONCURRENT_REQUESTS', 1.5, 'a whole number'],
  ['DOWNLOAD_DELAY', '', 'a number of 0 or more'],
  ['DOWNLOAD_DELAY', '1,5', 'a number'],
  ['REFERER_ENABLED', 'maybe', 'true or false'],
  ['CRAWL_ORDER', 'bfs', 'one of depth-first, breadth-first'],
  ['HTTPERROR_ALLOWED_CODES', '404,gone', 'a list'],
  ['DOWNLOAD_SLOTS', { 'a.test': { concurrency: 0 } }, 'an object such as'],
  ['ITEM_PIPELINES', { 'shop.Pipeline': 300 }, 'an array of plugins'],
])('%s given as %j is refused: it must be %s', (name, given, expected) => {
  expect(() => new Settings({ [name]: given })).toThrow(new RegExp(`${name} is .*must be ${expected}`));
});

test("a user's own settings are read in the type that is asked for", () => {
  const settings = new Settings({ PAGES: '3', DRY: 'yes', TAGS: 'a,b', MAP: '{"a":1}' });
  const values = [
    settings.get('PAGES'),
    settings.getInt('PAGES'),
    settings.getBool('DRY'),
    settings.getList('TAGS'),
    settings.getDict('MAP'),
  ];
  expect(values).toEqual(['3', 3, true, ['a', 'b'], { a: 1 }]);
  expect([settings.get('NONE', 7), settings.getFloat('NONE', 0.5), settings.get('constructor')]).toEqual([
    7,
    0.5,
    undefined,
  ]);
  expect(() => settings.getInt('DRY')).toThrow("DRY is 'yes', and must be a whole number");
});

test("a typo, and a setting that only Scrapy has, are named in a warning, and a user's own is not", async () => {
  const typos = ['DOWNLOAD_DELY', 'DOWNLOAD_DEALY', 'DOWNLOAD_DELAYS', 'DOWNLOAD_DELAI', 'download_delay'];
  const names = [...typos, 'DUPEFILTER_CLASS', 'DOWNLOAD_FOLDER'];
  const { logged } = await run(follower(), Object.fromEntries(names.map((name) => [name, 1])));
  expect(logged('WARNING')).toEqual([
    ...typos.map((typo) => `The setting ${typo} is not a built-in one. Did you mean DOWNLOAD_DELAY?`),
    expect.stringContaining('DUPEFILTER_CLASS has no effect'),
  ]);
});

test("the manual lists each of the engine's settings with its default", () => {
  const manual = readFileSync(new URL('../../docs/settings.md', import.meta.url), 'utf8');
  const listed = new Map(
    [...manual.matchAll(/^\| `([A-Z_]+)` +\| `(.*?)` +\|/gm)].map(([, name, value]) => [name, value]),
  );
  const defaults = Object.entries(CORE_SETTINGS).map(([name, kind]) => [
    name,
    typeof kind.default === 'string' ? kind.default : JSON.stringify(kind.default),
  ]);
  expect(Object.fromEntries(listed)).toEqual(Object.fromEntries(defaults));
});

test('stats count, keep extremes, and refuse what JSON cannot hold', () => {
  const stats = new CrawlStats();
  for (const value of [3, 9, 5]) {
    stats.incValue('sum', value);
    stats.maxValue('max', value);
    stats.minValue('min', value);
  }
  expect(stats.getStats()).toEqual({ sum: 17, max: 9, min: 3 });
  expect(() => stats.setValue('at', new Date() as never)).toThrow('The stat at cannot take');
  expect(() => stats.incValue('sum', Number.NaN)).toThrow('The stat sum cannot take NaN');
});

test('LOG_FILE takes the lines at or above LOG_LEVEL, and is appended to unless told otherwise', async () => {
  class Talker extends follower('http://a.test/') {
    parse() {
      this.logger.info('quiet');
      this.logger.warning('%d left of 100%', 3);
    }
  }
  const LOG_FILE = join(tempFolder(), 'logs/crawl.log');
  const linesAfter = async (more: object) => {
    const { lines } = await run(Talker, { ...answering(), LOG_FILE, LOG_LEVEL: 'WARNING', ...more });
    expect(lines).toEqual([]);
    return readFileSync(LOG_FILE, 'utf8').split('\n').slice(0, -1);
  };
  const line = expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d \[follower\] WARNING: 3 left of 100%$/);
  expect([await linesAfter({}), await linesAfter({}), await linesAfter({ LOG_FILE_APPEND: false })]).toEqual([
    [line],
    [line, line],
    [line],
  ]);
});

test("a page's text can neither drive the terminal nor pass for a line of the log", () => {
  const message = 'title \x1b[2J\r\n2026-01-01 00:00:00 [engine] INFO: fake';
  expect(formatLogLine({ time: 0, level: 'INFO', logger: 'x', message })).toBe(
    '1970-01-01 00:00:00 [x] INFO: title \\x1b[2J\\x0d\n  2026-01-01 00:00:00 [engine] INFO: fake',
  );
});

test('progress is logged at LOGSTATS_INTERVAL', async () => {
  const site = answering(({ url }) => (url.endsWith('1') ? '' : never()));
  const crawl = await start(follower('http://a.test/1', 'http://a.test/2'), { ...site, LOGSTATS_INTERVAL: 0.02 });
  const line = 'Crawled 1 pages (at 0 pages/min), scraped 1 items (at 0 items/min), 0 requests queued';
  await vi.waitFor(() => expect(crawl.logged('INFO')).toContain(line), 30_000);
});
