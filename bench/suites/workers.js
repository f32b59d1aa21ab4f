// Jobs with several workers: their rate beside one worker's, their memory and cost, and jobs that share a budget.
// A rate is taken at the site, over a stretch in which all workers run. The budget and the memory are one run each.
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { choose, median, printTable, ROOT } from '../measure.js';
import { withPlatform } from '../platform.js';
import { serveTree } from '../tree-site.js';

export const summary = 'a job with several workers beside one with one, and five jobs under a budget';
export const options = {
  cases: { type: 'string', default: 'cpu,latency,budget,memory', help: 'which to measure' },
  size: { type: 'string', default: '1000000', help: 'the pages of the case "memory"' },
};

const ENDLESS = 1e9;
const STRETCH_SECONDS = 15;
const verdict = (isMet) => (isMet ? 'met' : 'missed');
const queue = (platform, roots, job) =>
  platform.call('/api/jobs', {
    ...{ project: 'bench', spider: 'busy', tier: 'SMALL', ...job },
    args: { roots: roots.join(' '), ...job.args },
  });

function timesOf(sites) {
  const times = [];
  for (const { server } of sites) server.on('request', () => times.push(performance.now()));
  return times;
}

async function rateOf(platform, sites, times, job) {
  const roots = sites.map(({ url }) => `${url}/${ENDLESS}`);
  const { id } = await queue(platform, roots, job);
  const isWhole = ({ crew }) =>
    job.workers === 1 || crew.filter(({ state }) => state === 'crawling').length === job.workers;
  await platform.jobWhen(id, (running) => running.itemCount > 0 && isWhole(running));
  await sleep(8000);
  const before = times.length;
  await sleep(STRETCH_SECONDS * 1000);
  const rate = (times.length - before) / STRETCH_SECONDS;
  await platform.call(`/api/jobs/${id}/stop`, {});
  await sleep(3000);
  return rate;
}

async function compare(platform, title, sites, job, { workers, least, rounds }) {
  const [rows, times] = [[], timesOf(sites)];
  while (rows.length < rounds) {
    const one = await rateOf(platform, sites, times, { ...job, workers: 1 });
    const many = await rateOf(platform, sites, times, { ...job, workers });
    rows.push([one, many, many / one]);
  }
  for (const site of sites) site.stop();
  const [one, many, ratio] = [0, 1, 2].map((column) => median(rows.map((row) => row[column])));
  const ratios = rows.map((row) => row[2].toFixed(2)).join(', ');
  printTable(title, [
    ['pages a second, 1 worker', `${workers} workers`, 'ratio', 'of each round', 'target'],
    [one.toFixed(0), many.toFixed(0), ratio.toFixed(2), ratios, `${least}: ${verdict(ratio >= least)}`],
  ]);
}

async function cpu(platform, { runs }) {
  const job = { args: { busyMs: 5 }, settings: { SPLIT_BY: 'request', CONCURRENT_REQUESTS_PER_DOMAIN: 32 } };
  const aim = { workers: 2, least: 1.7, rounds: runs };
  await compare(platform, 'One site, and a callback of 5 ms of CPU', [await serveTree()], job, aim);
}

async function latency(platform, { runs }) {
  const hosts = Array.from({ length: 200 }, (_, index) => `127.0.1.${index + 1}`);
  const sites = await Promise.all(hosts.map((host) => serveTree({ host, latencyMs: 400 })));
  const aim = { workers: 8, least: 7, rounds: runs };
  await compare(platform, '200 hosts that answer after 400 ms, at the default concurrency', sites, {}, aim);
}

async function budget(platform) {
  const site = await serveTree({ host: '127.0.2.1', latencyMs: 20 });
  const times = timesOf([site]);
  const body = JSON.stringify({ requestsPerSecond: 20 });
  await fetch(`${platform.url}/api/hosts/127.0.2.1`, { method: 'PUT', headers: platform.headers, body });
  const jobs = await Promise.all([0, 1, 2, 3, 4].map((index) => queue(platform, [`${site.url}/${index}/150`], {})));
  await once(site.server, 'request');
  const ended = await Promise.all(jobs.map(({ id }) => platform.completed(id)));
  site.stop();
  const most = Math.max(...times.map((from) => times.filter((time) => time >= from && time < from + 5000).length)) / 5;
  const mean = ((times.length - 1) * 1000) / (times.at(-1) - times[0]);
  const ends = ended.map(({ finishedAt }) => Date.parse(finishedAt));
  printTable(`Five jobs under a budget of 20 requests a second: ${times.length} requests`, [
    ['', 'figure', 'target'],
    ['the most a second, in any five seconds', most.toFixed(1), `22: ${verdict(most <= 22)}`],
    ['a second, from the first request to the last', mean.toFixed(1), `16: ${verdict(mean >= 16)}`],
    ['seconds between the first and the last end', ((Math.max(...ends) - Math.min(...ends)) / 1000).toFixed(1), ''],
  ]);
}

async function memory(platform, { pages }) {
  const site = await serveTree();
  const before = platform.cpu();
  const settings = { SPLIT_BY: 'request', CRAWL_ORDER: 'breadth-first', CONCURRENT_REQUESTS_PER_DOMAIN: 32 };
  const { id } = await queue(platform, [`${site.url}/${pages}`], { tier: 'XSMALL', workers: 2, settings });
  const rows = [];
  for (const share of [0.1, 0.3, 0.6, 0.95]) {
    const { itemCount, engine, startedAt } = await platform.jobWhen(id, (job) => job.itemCount >= pages * share, 1000);
    const rate = (itemCount * 1000) / (Date.now() - Date.parse(startedAt));
    rows.push([itemCount, engine?.queued ?? 0, ((engine?.memoryBytes ?? 0) / 2 ** 20).toFixed(0), rate.toFixed(0)]);
  }
  const { itemCount, attempt } = await platform.completed(id);
  site.stop();
  if (itemCount !== pages) throw new Error(`${pages} pages gave ${itemCount} items.`);
  printTable(`Two workers at XSMALL, in ${attempt} attempts`, [
    ['pages', 'frontier', "the fuller worker's MB", 'pages a second so far'],
    ...rows,
  ]);
  const costs = Object.entries(platform.cpu()).map(([part, seconds]) => [
    part,
    (((seconds - before[part]) * 1000) / pages).toFixed(3),
  ]);
  const { default: postgres } = await import('postgres');
  const sql = postgres(platform.databaseUrl);
  const sizes = await sql`
    select 'bytes in Postgres' as name, pg_database_size(current_database())::float8 as bytes
    union all select 'of those in ' || name, pg_total_relation_size(name)
    from unnest('{items,fetches,seen,frontier}'::text[]) as name`.finally(() => sql.end());
  const stored = sizes.map(({ name, bytes }) => [name, (bytes / pages).toFixed(0)]);
  printTable('For each page', [['', 'CPU ms'], ...costs, ...stored]);
}

export async function run({ cases, size, runs }) {
  await withPlatform(
    async (platform) => {
      platform.deploy(join(ROOT, 'bench', 'crawlers', 'busy-spider.ts'), 'bench');
      for (const [, measure] of choose({ cpu, latency, budget, memory }, 'cases', cases))
        await measure(platform, { runs, pages: Number(size) });
    },
    { LOCAL_CLUSTER_CPU: '8' },
  );
}
