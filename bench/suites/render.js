// Rendering: pages a second beside Crawlee and scrapy-playwright, memory over a long crawl, and `auto` against `always`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findChromium } from '../../dist/crawler/rendering/chromium/find.js';
import { choose, median, printTable } from '../measure.js';
import { CRAWLERS, MODES } from '../render/crawlers.js';
import { itemOf, startShop } from '../render/site.js';
import { sampleTree } from '../render/tree.js';

export const summary = 'pages that need a browser, beside Crawlee and scrapy-playwright';
export const options = {
  renderers: { type: 'string', default: Object.keys(CRAWLERS).join(), help: 'the crawlers that render' },
  aspects: { type: 'string', default: 'speed,auto,memory', help: 'what is measured' },
  rendered: {
    type: 'string',
    default: '300',
    help: 'pages of the speed run; auto has three times and memory ten times as many',
  },
};

/** Keeps the peers' browsers on this machine, as ours keeps itself. */
const CHROMIUM_FLAG = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';

/** Runs a crawler from its start to its exit, and fails unless it gave exactly the site's items. */
async function crawl({ label, command }, pages, every) {
  const [shop, folder] = [await startShop(every), mkdtempSync(join(tmpdir(), 'dragline-bench-'))];
  const env = {
    ...process.env,
    PAGES: pages,
    SITE: shop.url,
    CHROMIUM_PATH: findChromium(null, process.env),
    CHROMIUM_FLAG,
  };
  const log = openSync(join(folder, 'log'), 'w');
  const began = performance.now();
  const child = spawn(command[0], command.slice(1), { cwd: folder, env, stdio: ['ignore', log, log] });
  const samples = [];
  const timer = setInterval(() => samples.push({ page: shop.pages, ...sampleTree(child.pid) }), 1000);
  try {
    const [status] = await once(child, 'exit');
    const seconds = (performance.now() - began) / 1000;
    if (status !== 0) throw new Error(`${label} failed:\n${readFileSync(join(folder, 'log'), 'utf8').slice(-2000)}`);
    const lines = readFileSync(join(folder, 'items.jsonl'), 'utf8').trim().split('\n');
    const items = new Set(lines.map((line) => JSON.stringify(JSON.parse(line))));
    const missing = Array.from({ length: pages }, (_, n) => JSON.stringify(itemOf(n))).find((item) => !items.has(item));
    if (missing || lines.length !== pages)
      throw new Error(`${label} gave ${lines.length} items, and lacks ${missing}.`);
    const most = (name) => Math.max(...samples.map((sample) => sample[name]));
    console.error(`${label}: ${pages} pages in ${seconds.toFixed(1)} s`);
    return { rate: pages / seconds, cpu: (most('cpu') * 1000) / pages, peak: most('megabytes'), samples };
  } finally {
    clearInterval(timer);
    closeSync(log);
    shop.close();
    rmSync(folder, { recursive: true });
  }
}

/** The crawlers take turns, so that a busy spell of the machine falls on all. */
async function race(title, crawlers, runs, pages, every) {
  const results = crawlers.map(() => []);
  for (let run = 0; run < runs; run++) {
    for (const [index, crawler] of crawlers.entries()) results[index].push(await crawl(crawler, pages, every));
  }
  const figure = (index, name, digits) => median(results[index].map((each) => each[name])).toFixed(digits);
  printTable(title, [
    ['crawler', 'pages/s', 'CPU ms a page', 'peak MB'],
    ...crawlers.map(({ label }, index) => [
      label,
      figure(index, 'rate', 1),
      figure(index, 'cpu', 0),
      figure(index, 'peak', 0),
    ]),
  ]);
}

const ASPECTS = {
  speed: (crawlers, runs, pages) => race(`${pages} pages that a script builds`, crawlers, runs, pages, 1),
  auto: (_, runs, pages) =>
    race(`${pages * 3} pages, of which a tenth need scripts`, Object.values(MODES), runs, pages * 3, 10),
  async memory(crawlers, _, pages) {
    const marks = [1, 3, 6, 10].map((times) => times * pages);
    const rows = [];
    for (const crawler of crawlers.filter((each) => each !== CRAWLERS.quiet)) {
      const { samples, peak } = await crawl(crawler, pages * 10, 1);
      const around = (mark) =>
        samples.filter(({ page }) => page > mark - pages / 2 && page < mark).map((each) => each.megabytes);
      rows.push([crawler.label, ...marks.map((mark) => median(around(mark)).toFixed(0)), peak.toFixed(0)]);
    }
    printTable('MB with the browser, in one run', [
      ['crawler', ...marks.map((mark) => `page ${mark}`), 'peak'],
      ...rows,
    ]);
  },
};

export async function run({ renderers, aspects, rendered, runs }) {
  if (!/^[1-9]\d+$/.test(rendered)) throw new Error(`--rendered is ${rendered}, and must be 10 or more.`);
  const crawlers = choose(CRAWLERS, 'renderers', renderers).map(([, crawler]) => crawler);
  for (const crawler of crawlers) crawler.install?.();
  for (const [, measure] of choose(ASPECTS, 'aspects', aspects)) await measure(crawlers, runs, Number(rendered));
}
