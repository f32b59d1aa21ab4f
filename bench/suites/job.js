// What the platform costs one job: the crawl of the `crawl` suite with its commits, and the time to its first request.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CRAWLERS } from '../crawlers/crawlers.js';
import { measure, median, printTable, ROOT } from '../measure.js';
import { withPlatform } from '../platform.js';
import { MANUALS, serveSite } from '../sites.js';

export const summary = 'the rate of a job against a standalone crawl, and its start against `scrapy runspider`';

const SETTINGS = { CONCURRENT_REQUESTS: 32, CONCURRENT_REQUESTS_PER_DOMAIN: 32 };
const seconds = (from, to) => (Date.parse(to) - Date.parse(from)) / 1000;
const verdict = (isMet) => (isMet ? 'met' : 'missed');
const medianOf = (rounds, pick) => median(rounds.map(pick));

function queue(platform, startUrls) {
  const job = { project: 'bench', spider: 'manual', env: { START_URLS: startUrls.join(' ') }, settings: SETTINGS };
  return platform.call('/api/jobs', job);
}

function elapsedInLog(folder) {
  return Number(/elapsed_time_seconds\W+([\d.]+)/.exec(readFileSync(join(folder, 'output.log'), 'utf8'))[1]);
}

/** Both from the start of the process to the end: for the job, that is from its admission to COMPLETED. */
async function rate(platform, runs) {
  const site = await serveSite(MANUALS.postgres, platform.folder);
  const rounds = [];
  try {
    // The first job warms the API, as any platform in use is.
    await platform.completed((await queue(platform, site.startUrls)).id);
    for (let round = 0; round < runs; round++) {
      await sleep(1000);
      const alone = await measure(CRAWLERS.dragline.command, platform.folder, { START_URLS: site.startUrls.join(' ') });
      const before = platform.cpu();
      const job = await platform.completed((await queue(platform, site.startUrls)).id);
      const cpu = Object.entries(platform.cpu()).map(([part, used]) => [
        part,
        ((used - before[part]) * 1000) / job.itemCount,
      ]);
      rounds.push({
        alone: alone.wall,
        job: seconds(job.attempts[0].admittedAt, job.finishedAt),
        crawlAlone: elapsedInLog(platform.folder),
        crawlInJob: job.stats.elapsed_time_seconds,
        pages: job.itemCount,
        cpu,
      });
    }
  } finally {
    await site.stop();
  }
  const share = medianOf(rounds, ({ alone, job }) => alone / job);
  printTable(`${rounds[0].pages} pages, from the start of the process to the end`, [
    ['', 'figure', 'target'],
    ['standalone, s', medianOf(rounds, ({ alone }) => alone).toFixed(2), ''],
    ['as a job, s', medianOf(rounds, ({ job }) => job).toFixed(2), ''],
    ['share of the standalone rate', share.toFixed(2), `0.75: ${verdict(share >= 0.75)}`],
    [
      "the same, from the spider's opening to its close",
      medianOf(rounds, ({ crawlAlone, crawlInJob }) => crawlAlone / crawlInJob).toFixed(2),
      '',
    ],
    ...rounds[0].cpu.map(([part], index) => [
      `${part}, CPU ms a page`,
      medianOf(rounds, ({ cpu }) => cpu[index][1]).toFixed(3),
      '',
    ]),
  ]);
}

async function latency(platform, runs) {
  const label = CRAWLERS.scrapy.install();
  const server = createServer((_request, response) => response.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;
  /** `start` resolves when the crawl that it began has ended. */
  async function untilFirstRequest(start) {
    await sleep(1000);
    const began = performance.now();
    const [took] = await Promise.all([once(server, 'request').then(() => performance.now() - began), start()]);
    return took / 1000;
  }
  const [command, ...args] = CRAWLERS.scrapy.command;
  const options = { cwd: platform.folder, env: { ...process.env, START_URLS: url }, stdio: 'ignore' };
  const rounds = [];
  for (let round = 0; round < runs; round++) {
    rounds.push({
      scrapy: await untilFirstRequest(() => once(spawn(command, args, options), 'exit')),
      job: await untilFirstRequest(async () => platform.completed((await queue(platform, [url])).id)),
    });
  }
  server.close();
  const ratio = medianOf(rounds, ({ job, scrapy }) => job / scrapy);
  printTable("Until the site's first request", [
    ['', 'figure', 'target'],
    [`${label}, from the start of runspider, s`, medianOf(rounds, ({ scrapy }) => scrapy).toFixed(2), ''],
    ['Dragline, from POST /api/jobs, s', medianOf(rounds, ({ job }) => job).toFixed(2), ''],
    ['ratio', ratio.toFixed(2), `2.5: ${verdict(ratio <= 2.5)}`],
  ]);
}

export function run({ runs }) {
  return withPlatform(
    async (platform) => {
      // The spider reads START_URLS as it is built, and a deploy builds it to learn its name.
      platform.deploy(join(ROOT, 'bench', 'crawlers', 'css-spider.ts'), 'bench');
      await rate(platform, runs);
      await latency(platform, runs);
    },
    { START_URLS: 'http://127.0.0.1/' },
  );
}
