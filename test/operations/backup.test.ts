import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { pagesOf, startSite, usePlatform } from '../platform/support.js';
import { crawlPids, Platform } from '../support/platform.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';

// The packaged Postgres, which has no pg_dump.
const PACKAGED = { DRAGLINE_POSTGRES_BIN: '' };
const original = usePlatform(PACKAGED);
const read = (...path: string[]) => readFileSync(join(...path), 'utf8');

test('a backup in mid-crawl is restored elsewhere and finishes, while the original goes on undisturbed', async () => {
  const { api } = original;
  const site = await startSite(40, 4);
  await api.ok('PUT', '/api/projects/shop/env/API_KEY', { value: 'twelve-chars', secret: true });
  const id = await api.queue(site.job({ settings: { FEEDS: { 'pages.jsonl': {} } } }));
  await api.jobWhen(id, (job) => job.itemCount === 4);
  mkdirSync(join(original.data, 'files/shop'), { recursive: true });
  writeFileSync(join(original.data, 'files/shop/kept.txt'), 'kept');
  const [pids, backup] = [crawlPids(id), join(original.folder, 'backup')];
  expect(await original.cli(['backup', backup])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('items: 4'),
  });

  const copy = new Platform(PACKAGED);
  onTestFinished(() => copy.stop());
  expect(await copy.cli(['restore', backup], { env: PACKAGED })).toMatchObject({ code: 0, stderr: '' });
  await copy.start();
  await copy.api.jobWhen(id, (job) => job.status === 'RUNNING');
  expect(crawlPids(id)).toEqual(expect.arrayContaining(pids));

  // The copy's key is in its data folder, and is changed with no restart of `up`.
  const rotated = await copy.cli(['keys', 'rotate', '--restart-jobs']);
  expect(rotated).toMatchObject({ code: 0, stdout: expect.stringContaining('The old key is gone') });
  expect(read(copy.data, 'secrets.json')).not.toContain(JSON.parse(read(backup, 'secrets.json')).secretKey);
  site.release();

  for (const [platform, reasons] of [
    [original, ['finished']],
    [copy, ['restored', 'key_rotated', 'finished']],
  ] as const) {
    const job = await platform.api.ended(id);
    expect(job.attempts.map(({ reason }: { reason: string }) => reason)).toEqual(reasons);
    expect(pagesOf(await platform.api.items(id))).toEqual(site.all);
    const feed = read(platform.data, 'files/shop/pages.jsonl').trim().split('\n');
    expect(pagesOf(feed.map((line) => JSON.parse(line)))).toEqual(site.all);
  }
  expect(read(copy.data, 'files/shop/kept.txt')).toBe('kept');
  const next = await copy.api.run(site.job({ spider: 'tell' }));
  expect(await copy.api.items(next.id)).toEqual([{ keyLength: 12 }]);
}, 300_000);

test('a stopped platform is backed up too, and a restore replaces nothing and refuses a damaged backup', async () => {
  await original.up.end();
  const cli = (...args: string[]) => original.cli(args, { env: PACKAGED });
  expect((await cli('backup', 'cold')).code).toBe(0);
  expect(existsSync(join(original.data, 'postgres.pid.json'))).toBe(false);
  expect((await cli('backup', 'cold')).stderr).toContain('Name a new folder');
  expect((await cli('restore', 'cold')).stderr).toContain('A restore replaces nothing');
  truncateSync(join(original.folder, 'cold/tables/versions.gz'), 100);
  const damaged = await cli('restore', 'cold', '--data', 'other');
  expect(damaged).toMatchObject({ code: 1, stderr: expect.stringContaining('versions.gz cannot be restored') });
  expect(readdirSync(original.folder).filter((name) => name.startsWith('other'))).toEqual([]);
});

const NAMELESS = ['--user', '--map-user=54321', '--map-group=54321'];

test.skipIf(spawnSync('unshare', [...NAMELESS, 'true']).status !== 0)(
  'Postgres starts under a user id that has no name',
  () => {
    const folder = scratchFolder();
    onTestFinished(() => removeFolder(folder));
    const script = `
    import { startPostgres } from ${JSON.stringify(new URL('../../dist/embedded/postgres.js', import.meta.url))};
    const postgres = await startPostgres({ folder: process.cwd(), password: 'secret', log: console });
    await postgres.stop();
    console.log('answered as', process.getuid());`;
    const args = [...NAMELESS, process.execPath, '--input-type=module', '-e', script];
    expect(spawnSync('unshare', args, { cwd: folder, encoding: 'utf8' })).toMatchObject({
      stdout: 'answered as 54321\n',
    });
  },
);
