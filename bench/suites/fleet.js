// What each job costs the platform, from which docs/performance.md works out the limits of a thousand at once.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { printTable, ROOT } from '../measure.js';
import { withPlatform } from '../platform.js';
import { serveTree } from '../tree-site.js';

export const summary = "the platform's CPU for starting, keeping and ending many polite jobs";
export const options = { jobs: { type: 'string', default: '40', help: 'how many jobs run at once' } };

const WINDOW_SECONDS = 30;

export async function run(values) {
  const count = Number(values.jobs);
  const site = await serveTree();
  const roomy = { LOCAL_CLUSTER_CPU: '1000', LOCAL_CLUSTER_MEMORY: '1Ti', JOB_START_DEADLINE: '600' };
  await withPlatform(async (platform) => {
    platform.deploy(join(ROOT, 'bench', 'crawlers', 'tree-spider.ts'), 'bench');
    const queue = (pages, settings) =>
      platform.call('/api/jobs', {
        project: 'bench',
        spider: 'tree',
        tier: 'TINY',
        args: { root: `${site.url}/${pages}` },
        settings,
      });
    const queueAll = (pages, settings) => Promise.all(Array.from({ length: count }, () => queue(pages, settings)));
    async function cpuMs(work) {
      const before = platform.cpu();
      await work();
      return Object.entries(platform.cpu()).map(([part, used]) => [part, (used - before[part]) * 1000]);
    }

    const life = await cpuMs(async () => {
      for (const { id } of await queueAll(1)) await platform.jobWhen(id, ({ finishedAt }) => finishedAt, 1000);
      await sleep(3000);
    });
    const jobs = await queueAll(1e6, { DOWNLOAD_DELAY: 0.5 });
    for (const { id } of jobs) await platform.jobWhen(id, ({ itemCount }) => itemCount > 10, 1000);
    const steady = await cpuMs(() => sleep(WINDOW_SECONDS * 1000));

    printTable(`CPU ms for each of ${count} jobs at once`, [
      ['', 'from queued to ended', 'each second, at two pages a second'],
      ...life.map(([part, ms], index) => [
        part,
        (ms / count).toFixed(0),
        (steady[index][1] / count / WINDOW_SECONDS).toFixed(1),
      ]),
    ]);
  }, roomy).finally(site.stop);
}
