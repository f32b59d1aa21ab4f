import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { JobDirStore } from '../../crawler/stores/jobdir/store.js';
import { MemoryStore } from '../../crawler/stores/memory.js';
import { SetupError } from '../../index.js';
import { commit, describeStoreContract, itemsOf, key, part, pendingIds, request } from './store-contract.js';
import { range, tempFolder } from './support.js';

describeStoreContract('the store in memory', () => {
  const store = new MemoryStore();
  return { store, reopen: () => store };
});

describeStoreContract('a JOBDIR', () => {
  const folder = tempFolder();
  return { store: new JobDirStore(folder), reopen: () => new JobDirStore(folder) };
});

describeStoreContract('a JOBDIR that rewrites its journal as often as it can', () => {
  const folder = tempFolder();
  return { store: new JobDirStore(folder, 0), reopen: () => new JobDirStore(folder, 0) };
});

describe("a JOBDIR's files", () => {
  /** Commit n finishes page n, which yields item n and request n + 1. */
  async function written(commits: number) {
    const folder = tempFolder();
    const store = new JobDirStore(folder);
    await store.open();
    for (let n = 1; n <= commits; n++) {
      const parts = [part(n, { items: [`{"n":${n}}`] })];
      await store.commit(commit(n, { parts, requests: [request(n + 1)], seen: [key(n)], done: [n], stats: { n } }));
    }
    await store.close();
    return folder;
  }

  /** The number of commits that the folder holds, each of them whole. */
  async function wholeCommits(folder: string) {
    const store = new JobDirStore(folder);
    try {
      const { stats, seenCount } = await store.open();
      const n = Number(stats.n ?? 0);
      expect(await itemsOf(store)).toEqual(range(n).map((index) => `{"n":${index + 1}}`));
      expect([await pendingIds(store), seenCount]).toEqual([n > 0 ? [n + 1] : [], n]);
      await store.commit(commit(1, { stats }));
      await store.open();
      return n;
    } finally {
      await store.close();
    }
  }

  function copyOf(folder: string) {
    const copy = tempFolder();
    cpSync(folder, copy, { recursive: true });
    return copy;
  }

  test('a journal that was cut anywhere gives the commits before the cut, and takes more', async () => {
    const folder = await written(4);
    const journal = readFileSync(join(folder, 'journal'), 'latin1');
    const cuts = fc.integer({ min: journal.indexOf('\n') + 1, max: journal.length });
    const property = fc.asyncProperty(cuts, async (cut) => {
      const copy = copyOf(folder);
      truncateSync(join(copy, 'journal'), cut);
      expect(await wholeCommits(copy)).toBe(journal.slice(0, cut).split('\n').length - 2);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('any damage to the journal gives whole commits or an error that says so', async () => {
    const folder = await written(4);
    const journal = readFileSync(join(folder, 'journal'));
    const property = fc.asyncProperty(
      fc.nat(journal.length),
      fc.nat(3),
      fc.uint8Array({ maxLength: 8 }),
      async (at, removed, put) => {
        const copy = copyOf(folder);
        writeFileSync(
          join(copy, 'journal'),
          Buffer.concat([journal.subarray(0, at), put, journal.subarray(at + removed)]),
        );
        const outcome = await wholeCommits(copy).catch((error) => error);
        if (typeof outcome === 'number') expect(outcome).toBeGreaterThanOrEqual(2);
        else
          expect(outcome).toMatchObject({
            name: 'SetupError',
            message: expect.stringMatching(/is damaged|has format/),
          });
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 80 });
  });

  test.each(['items', 'requests', 'seen'])('a file of %s that is too short is refused', async (name) => {
    const folder = await written(2);
    truncateSync(join(folder, name), statSync(join(folder, name)).size - 1);
    await expect(wholeCommits(folder)).rejects.toThrow(`${name} is damaged`);
  });

  test("a later format, and a folder of Scrapy's, are refused and left alone", async () => {
    const [later, scrapy] = [tempFolder(), tempFolder()];
    writeFileSync(join(later, 'journal'), 'dragline jobdir 99\n');
    mkdirSync(join(scrapy, 'requests.queue'));
    await expect(wholeCommits(later)).rejects.toThrow(/has format 99.*Upgrade Dragline/);
    await expect(wholeCommits(scrapy)).rejects.toThrow(/holds "requests.queue"/);
    expect([readdirSync(later), readdirSync(scrapy)]).toEqual([['journal'], ['requests.queue']]);
  });

  test('a folder in format 1 opens', async () => {
    const folder = copyOf(new URL('fixtures/jobdir-1', import.meta.url).pathname);
    expect(await wholeCommits(folder)).toBe(2);
  });

  test('the journal stays short when the same state is stored again and again', async () => {
    const folder = tempFolder();
    const store = new JobDirStore(folder, 20_000);
    await store.open();
    for (const n of range(50)) await store.commit(commit(n + 1, { state: { big: `${n}`.repeat(2000) } }));
    expect((await store.open()).state).toEqual({ big: '49'.repeat(2000) });
    await store.close();
    expect(statSync(join(folder, 'journal')).size).toBeLessThan(25_000);
  });

  test('a second crawl on the folder is refused until the first has closed it or died', async () => {
    const folder = tempFolder();
    const first = new JobDirStore(folder);
    await first.open();
    const refusal = new JobDirStore(folder).open();
    await expect(refusal).rejects.toThrow(SetupError);
    await expect(refusal).rejects.toThrow(`in use by process ${process.pid}`);
    const lock = join(folder, readdirSync(folder).find((name) => name.startsWith('lock.'))!);
    const holder = JSON.parse(readFileSync(lock, 'utf8'));
    await first.close();

    writeFileSync(lock, JSON.stringify({ ...holder, pid: spawnSync(process.execPath, ['-v']).pid }));
    expect(await wholeCommits(folder)).toBe(0);
    writeFileSync(lock, JSON.stringify({ ...holder, place: 'other-container' }));
    await expect(wholeCommits(folder)).rejects.toThrow('in use by a process on other-container');
    utimesSync(lock, 0, 0);
    expect(await wholeCommits(folder)).toBe(0);
  });
});
