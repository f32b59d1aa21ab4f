// Crawl speed: one rule-based spider, written for each crawler, on the same site. Each round runs every crawler once,
// and ratios are taken within a round, so that a machine whose speed drifts favours none.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CRAWLERS } from '../crawlers/crawlers.js';
import { choose, measure, median, printTable } from '../measure.js';
import { SITES, serveSite } from '../sites.js';

export const summary = 'CPU, time and memory of a whole crawl, beside other crawlers';
export const options = {
  sites: { type: 'string', default: Object.keys(SITES).join(), help: 'which sites to crawl' },
  crawlers: { type: 'string', default: Object.keys(CRAWLERS).join(), help: 'which crawlers to run' },
};

const TARGETS = [
  { what: "CPU, against Scrapy's", of: 'dragline', against: 'scrapy', figure: 'cpu', most: 1 / 7 },
  { what: "memory, against Scrapy's", of: 'dragline', against: 'scrapy', figure: 'megabytes', most: 1 },
  { what: 'CPU with XPath, against CSS', of: 'xpath', against: 'dragline', figure: 'cpu', most: 1.25 },
  { what: "CPU, against Crawlee's", of: 'dragline', against: 'crawlee', figure: 'cpu' },
  { what: "CPU, against Colly's", of: 'dragline', against: 'colly', figure: 'cpu' },
];

export async function run({ runs, sites, crawlers }) {
  const chosenSites = choose(SITES, 'sites', sites);
  const entrants = choose(CRAWLERS, 'crawlers', crawlers).map(([name, { install, command }]) => ({
    name,
    label: install(),
    command,
  }));
  for (const [, site] of chosenSites) {
    const folder = mkdtempSync(join(tmpdir(), 'dragline-bench-'));
    let server;
    try {
      server = await serveSite(site, folder);
      const { rounds, pages } = await race(entrants, runs, server.startUrls, folder);
      report(`${site.debian}: ${pages} pages, the same items from each`, entrants, rounds);
    } finally {
      await server?.stop();
      rmSync(folder, { recursive: true, force: true });
    }
  }
}

async function race(entrants, runs, startUrls, folder) {
  const rounds = [];
  let first;
  for (let round = 1; round <= runs; round++) {
    const results = {};
    for (const { name, label, command } of round % 2 ? entrants : entrants.toReversed()) {
      const own = mkdtempSync(join(folder, name));
      results[name] = await measure(command, own, { START_URLS: startUrls.join(' ') });
      const items = readItems(join(own, 'items.jsonl'));
      first ??= { label, items };
      checkSame(first, { label, items });
      console.error(`round ${round}: ${label} took ${results[name].cpu.toFixed(2)} s of CPU for ${items.length} items`);
    }
    rounds.push(results);
  }
  return { rounds, pages: first.items.length };
}

/** A page that is reached by a link with a fragment keeps it in Crawlee's URL. */
function readItems(path) {
  const lines = readFileSync(path, 'utf8').split('\n').filter(Boolean);
  const plain = ({ url, title, headings }) => JSON.stringify([url.split('#')[0], title, headings]);
  return lines.map((line) => plain(JSON.parse(line))).sort();
}

function checkSame(a, b) {
  if (a.items.length === 0) throw new Error(`${a.label} gave no item.`);
  const longer = a.items.length >= b.items.length ? a.items : b.items;
  const at = longer.findIndex((_, index) => a.items[index] !== b.items[index]);
  if (at < 0) return;
  const side = ({ label, items }) => `${label} (${items.length} items) has ${items[at] ?? 'nothing more'}`;
  throw new Error(`The items differ.\n${side(a)}\n${side(b)}`);
}

function report(title, entrants, rounds) {
  const figure = (name, key, digits) => median(rounds.map((round) => round[name][key])).toFixed(digits);
  printTable(title, [
    ['crawler', 'CPU s', 'wall s', 'peak MB'],
    ...entrants.map(({ name, label }) => [
      label,
      figure(name, 'cpu', 2),
      figure(name, 'wall', 2),
      figure(name, 'megabytes', 0),
    ]),
  ]);
  const ratios = TARGETS.filter(({ of, against }) => of in rounds[0] && against in rounds[0]).map((target) => {
    const { what, of, against, figure: key, most } = target;
    const each = rounds.map((round) => round[of][key] / round[against][key]);
    const ratio = median(each);
    const range = `${Math.min(...each).toFixed(3)} to ${Math.max(...each).toFixed(3)}`;
    return [what, ratio.toFixed(3), range, most ? `${most.toFixed(3)}: ${ratio <= most ? 'met' : 'missed'}` : ''];
  });
  if (ratios.length > 0) printTable('Dragline, as ratios', [['', 'ratio', 'over the rounds', 'target'], ...ratios]);
}
