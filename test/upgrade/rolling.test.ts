import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../embedded/ports.js';
import { ADMIN_TOKEN, crawlPids, startCommand } from '../support/platform.js';
import { Api } from '../support/platform-client.js';
import { removeFolder, scratchFolder, startTestPostgres, startTestTemporal } from '../support/platform-services.js';
import { RELEASES, ROOT } from './releases.js';
import { ALL_IDS, ITEMS_WHEN_SHUT, idsOf, startShop, writeProject } from './shop.js';

/** Today's platform, whose jobs run a release's crawler, as those of a project with an older image do. */
function withCrawlerOf(release: string, folder: string) {
  for (const name of ['bin', 'dist', 'package.json']) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const entry = 'dist/workers/crawl-main.js';
  writeFileSync(join(folder, entry), `import ${JSON.stringify(join(release, entry))};`);
  return join(folder, 'bin/dragline.js');
}

test.each(RELEASES)(
  "the crawler of $commit goes on through an upgrade, and starts and resumes against today's API",
  async (release) => {
    const folder = scratchFolder();
    const [postgres, temporal, port] = await Promise.all([
      startTestPostgres(),
      startTestTemporal(),
      freePort('127.0.0.1'),
    ]);
    const api = new Api(`http://127.0.0.1:${port}`, ADMIN_TOKEN);
    const env = {
      DATABASE_URL: postgres.url,
      TEMPORAL_ADDRESS: temporal.address,
      DRAGLINE_JOB_API_URL: api.url,
      DRAGLINE_URL: api.url,
      DRAGLINE_TOKEN: ADMIN_TOKEN,
    };
    const parts: Record<string, ReturnType<typeof startCommand>> = {};
    const ids: string[] = [];
    onTestFinished(async () => {
      await Promise.all(Object.values(parts).map((part) => part.end('SIGKILL')));
      for (const pid of ids.flatMap(crawlPids)) process.kill(pid, 'SIGKILL');
      await Promise.all([postgres.stop(), temporal.stop()]);
      removeFolder(folder);
    });
    async function runParts(bin: string) {
      for (const args of [['api', '--port', String(port)], ['worker']]) {
        await parts[args[0]!]?.end('SIGTERM');
        parts[args[0]!] = startCommand(folder, args, env, bin);
        await parts[args[0]!]!.printed(/is ready/);
      }
    }
    async function halfDone() {
      const shop = await startShop();
      const id = await api.queue({ project: 'shop', spider: 'shop', args: { site: shop.url } });
      ids.push(id);
      await shop.reachedGate();
      await api.jobWhen(id, ({ itemCount }) => itemCount >= ITEMS_WHEN_SHUT);
      return { id, shop };
    }

    await runParts(release.bin);
    writeProject(folder);
    expect((await startCommand(folder, ['deploy', '-p', 'shop'], env, release.bin).done).stderr).toBe('');
    const running = await halfDone();
    await runParts(withCrawlerOf(release.folder, join(folder, 'today')));
    running.shop.open();
    const later = await halfDone();
    for (const pid of crawlPids(later.id)) process.kill(pid, 'SIGKILL');
    later.shop.open();

    for (const [{ id }, attempt] of [
      [running, 1],
      [later, 2],
    ] as const) {
      expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', attempt });
      expect(idsOf(await api.items(id))).toEqual(ALL_IDS);
    }
  },
);
