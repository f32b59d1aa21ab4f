// One very large job at XSMALL: its rate against a tenth of it, its memory, a resume midway, and the export of its items.
// Each figure is one run, since a run takes minutes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { printTable, ROOT } from '../measure.js';
import { BIN, megabytesOf, withPlatform } from '../platform.js';
import { serveTree } from '../tree-site.js';

export const summary = 'a million pages as one job at XSMALL, resumed midway and exported';
export const options = { pages: { type: 'string', default: '1000000', help: 'the size of the generated site' } };

const verdict = (isMet) => (isMet ? 'met' : 'missed');

/** With `resumeAt`, the job is stopped and resumed once it has that many items. */
async function crawl(platform, site, pages, resumeAt) {
  const { id } = await platform.call('/api/jobs', {
    project: 'bench',
    spider: 'tree',
    tier: 'XSMALL',
    args: { root: `${site.url}/${pages}` },
  });
  let frontier = 0;
  const watching = (condition) => (job) => {
    frontier = Math.max(frontier, job.engine?.queued ?? 0);
    return condition(job);
  };
  let resumeSeconds;
  if (resumeAt) {
    await platform.jobWhen(
      id,
      watching(({ itemCount }) => itemCount >= resumeAt),
      1000,
    );
    await platform.call(`/api/jobs/${id}/stop`, {});
    await sleep(3000);
    const began = performance.now();
    await platform.call(`/api/jobs/${id}/resume`, {});
    // The first request is for robots.txt.
    while ((await once(site.server, 'request'))[0].url === '/robots.txt');
    resumeSeconds = (performance.now() - began) / 1000;
  }
  const job = await platform.jobWhen(
    id,
    watching(({ status }) => status === 'COMPLETED'),
    1000,
  );
  if (job.itemCount !== pages) throw new Error(`${pages} pages gave ${job.itemCount} items.`);
  const seconds = job.attempts.reduce(
    (sum, { startedAt, endedAt }) => sum + (Date.parse(endedAt) - Date.parse(startedAt)) / 1000,
    0,
  );
  return {
    id,
    pages,
    rate: pages / seconds,
    frontier,
    attempts: job.attempt,
    megabytes: job.stats['memusage/max'] / 2 ** 20,
    resumeSeconds,
  };
}

/** From an API process of its own, so that the peak is the API's alone. */
async function exportCsv({ databaseUrl, temporalAddress, folder, headers }, id) {
  const env = { PATH: process.env.PATH, DATABASE_URL: databaseUrl, TEMPORAL_ADDRESS: temporalAddress };
  const api = spawn(process.execPath, [BIN, 'api', '--port', '0'], {
    cwd: folder,
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  try {
    const { url } = JSON.parse((await once(createInterface(api.stderr), 'line'))[0]);
    const began = performance.now();
    const { body } = await fetch(`${url}/api/jobs/${id}/items?format=csv`, { headers });
    const distinct = new Set();
    for await (const line of createInterface(Readable.fromWeb(body)))
      distinct.add(Number(/\/(\d+),/.exec(line)?.[1] ?? 0));
    return {
      rows: distinct.size,
      seconds: (performance.now() - began) / 1000,
      megabytes: megabytesOf(api.pid, 'VmHWM'),
    };
  } finally {
    api.kill();
    await once(api, 'exit');
  }
}

export async function run(values) {
  const pages = Number(values.pages);
  if (!Number.isInteger(pages / 10) || pages < 100_000)
    throw new Error('--pages must be a multiple of 10, and 100000 or more.');
  const site = await serveTree();
  await withPlatform(async (platform) => {
    platform.deploy(join(ROOT, 'bench', 'crawlers', 'tree-spider.ts'), 'bench');
    const small = await crawl(platform, site, pages / 10);
    const large = await crawl(platform, site, pages, pages * 0.3);
    const exported = await exportCsv(platform, large.id);
    const row = (job) => [job.pages, job.rate.toFixed(0), job.frontier, job.megabytes.toFixed(0), job.attempts];
    printTable('At XSMALL; the larger job was stopped and resumed once', [
      ['pages', 'pages a second', 'largest frontier', 'peak MB', 'attempts'],
      row(small),
      row(large),
    ]);
    const share = large.rate / small.rate;
    printTable('Targets', [
      ['', 'figure', 'target'],
      ['rate, against a tenth of the site', share.toFixed(2), `0.8: ${verdict(share >= 0.8)}`],
      ['from resume to the first page, s', large.resumeSeconds.toFixed(1), `5: ${verdict(large.resumeSeconds < 5)}`],
      [
        `API's peak MB while ${exported.rows} distinct items export as CSV in ${exported.seconds.toFixed(0)} s`,
        exported.megabytes.toFixed(0),
        `300: ${verdict(exported.megabytes < 300)}`,
      ],
    ]);
  }).finally(site.stop);
}
