// One spider, written for each crawler, on the same site. Each round runs every crawler once, and ratios are taken
// within a round, so that a machine whose speed drifts favours none.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CRAWLERS } from './crawlers/crawlers.js';
import { choose, measure, median, printTable } from './measure.js';
import { serveSite } from './sites.js';

export const CRAWLERS_OPTION = { type: 'string', default: Object.keys(CRAWLERS).join(), help: 'which crawlers to run' };

/** Serves the site, races the crawlers that the option names, and prints the tables. */
export async function raceOnSite(site, { crawlers, runs }, targets) {
  const entrants = choose(CRAWLERS, 'crawlers', crawlers).map(([name, crawler]) => ({
    ...crawler,
    name,
    label: crawler.install(),
  }));
  const folder = mkdtempSync(join(tmpdir(), 'dragline-bench-'));
  let server;
  try {
    server = await serveSite(site, folder);
    // Parsers differ in how they mend broken pages, and in whether they look inside `noscript` and `template`.
    const { rounds, pages } = await race(entrants, runs, server.env, folder, { mayDiffer: site.isReal ? 0.05 : 0 });
    report(`${site.label}: ${pages} pages`, entrants, rounds, targets);
  } finally {
    await server?.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * Runs each entrant's `command` with the variables in `env`. All must give items for the same URLs, and items that
 * equal the first entrant's but for the share `mayDiffer`.
 */
export async function race(entrants, runs, env, folder, { mayDiffer = 0 } = {}) {
  const rounds = [];
  let first;
  for (let round = 1; round <= runs; round++) {
    const results = {};
    for (const entrant of round % 2 ? entrants : entrants.toReversed()) {
      const { name, label, command } = entrant;
      const own = mkdtempSync(join(folder, name));
      const figures = await measure(command, own, env);
      const items = readItems(join(own, 'items.jsonl'));
      first ??= { ...entrant, items };
      results[name] = { ...figures, differing: countDiffering(first, { ...entrant, items }, mayDiffer) };
      console.error(`round ${round}: ${label} took ${figures.cpu.toFixed(2)} s of CPU for ${items.length} items`);
    }
    rounds.push(results);
  }
  return { rounds, pages: first.items.length };
}

/** A page that is reached by a link with a fragment keeps it in Crawlee's URL. */
function readItems(path) {
  const lines = readFileSync(path, 'utf8').split('\n').filter(Boolean);
  const plain = ({ url, title, headings }) => ({
    url: url.split('#')[0],
    fields: JSON.stringify([title ?? '', headings]),
  });
  return lines.map((line) => plain(JSON.parse(line))).sort((a, b) => (a.url < b.url ? -1 : 1));
}

function countDiffering(a, b, mayDiffer) {
  if (a.items.length === 0) throw new Error(`${a.label} gave no item.`);
  const places = [...(a.items.length >= b.items.length ? a.items : b.items).keys()];
  const differing = (key) => places.filter((at) => a.items[at]?.[key] !== b.items[at]?.[key]);
  const fields = a.givesUrlsOnly || b.givesUrlsOnly ? undefined : differing('fields');
  const [at] = [...differing('url'), ...(fields?.length > places.length * mayDiffer ? fields : [])];
  if (at === undefined) return fields?.length;
  const side = ({ label, items }) =>
    `${label} (${items.length} items) has ${JSON.stringify(items[at]) ?? 'nothing more'}`;
  throw new Error(`The items differ.\n${side(a)}\n${side(b)}`);
}

/** A target is `{ what, of, against, figure, most }`: the ratio of two entrants' figures, and any bound on it. */
export function report(title, entrants, rounds, targets) {
  const figure = (name, key, digits) => median(rounds.map((round) => round[name][key])).toFixed(digits);
  printTable(title, [
    ['crawler', 'CPU s', 'wall s', 'peak MB', "items unlike the first's"],
    ...entrants.map(({ name, label }) => [
      label,
      figure(name, 'cpu', 2),
      figure(name, 'wall', 2),
      figure(name, 'megabytes', 0),
      rounds[0][name].differing ?? '',
    ]),
  ]);
  const ratios = targets
    .filter(({ of, against }) => of in rounds[0] && against in rounds[0])
    .map((target) => {
      const { what, of, against, figure: key, most } = target;
      const each = rounds.map((round) => round[of][key] / round[against][key]);
      const ratio = median(each);
      const range = `${Math.min(...each).toFixed(3)} to ${Math.max(...each).toFixed(3)}`;
      return [what, ratio.toFixed(3), range, most ? `${most.toFixed(3)}: ${ratio <= most ? 'met' : 'missed'}` : ''];
    });
  if (ratios.length > 0) printTable('Dragline, as ratios', [['', 'ratio', 'over the rounds', 'target'], ...ratios]);
}
