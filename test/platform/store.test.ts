import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'drizzle-orm';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ApiStore } from '../../crawler/stores/platform/api-store.js';
import { PlatformLink } from '../../crawler/stores/platform/link.js';
import { Keyring } from '../../db/access/keyring.js';
import { recordPulse } from '../../db/crawl/pulses.js';
import { connect, type Database, rows, transaction } from '../../db/database.js';
import { beginCycle, decideCycle } from '../../db/dispatching/cycles.js';
import { settle } from '../../db/jobs/endings.js';
import { findJob } from '../../db/jobs/jobs.js';
import { liveJob, lockJob } from '../../db/jobs/locks.js';
import { sweepStep } from '../../db/jobs/retention.js';
import { admit } from '../../db/jobs/transitions.js';
import { viewResults } from '../../db/results/results.js';
import { commit, describeStoreContract, itemsOf, part } from '../crawler/store-contract.js';
import { ADMIN_TOKEN, startCommand } from '../support/platform.js';
import { Api, until } from '../support/platform-client.js';
import { removeFolder, scratchFolder, startTestPostgres, startTestTemporal } from '../support/platform-services.js';
import { given, projectBundle, serve } from './support.js';

// An API with no worker: the tests admit jobs themselves, and play their processes.
const SECRET_KEY = 'the secret key of the tests';
const folder = scratchFolder();
const api = new Api('', ADMIN_TOKEN);
let services: { folder: string; stop(): Promise<void> }[];
let server: ReturnType<typeof startCommand>;
let database: Database;

beforeAll(async () => {
  const [postgres, temporal] = await Promise.all([startTestPostgres(), startTestTemporal()]);
  services = [postgres, temporal];
  server = startCommand(folder, ['api', '--port', '0'], {
    DATABASE_URL: postgres.url,
    TEMPORAL_ADDRESS: temporal.address,
    DRAGLINE_SECRET_KEY: SECRET_KEY,
  });
  api.url = (await server.printed(/"url":"([^"]+)"/))[1]!;
  database = connect(postgres.url);
  await api.deploy('shop', await projectBundle());
});

afterAll(async () => {
  await Promise.all([server.end(), database.close()]);
  await Promise.all(services.map((service) => service.stop()));
  removeFolder(folder);
});

const tokenOf = (jobId: string, attempt: number) => new Keyring(SECRET_KEY).attemptToken({ jobId, attempt });

async function nextAttempt(jobId: string, url = api.url) {
  const last = (await api.job(jobId)).attempt;
  await settle(database.db, { jobId, attempt: last }, { kind: 'interrupted', reason: 'shutdown' });
  await admit(database.db, [{ jobId, attempt: last + 1, tier: 'LARGE' }]);
  const link = new PlatformLink(url, tokenOf(jobId, last + 1));
  await link.json('POST', 'start', { process: 'first' });
  return new ApiStore(link, (text) => text);
}

describeStoreContract('the API', async () => {
  const id = await api.queue(given([]));
  return { store: await nextAttempt(id), reopen: () => nextAttempt(id) };
});

describe('the fence', () => {
  test('refuses a pulse that the end of its attempt overtakes, and stores nothing of it', async () => {
    const id = await api.queue(given([]));
    await nextAttempt(id);
    const ref = { jobId: id, attempt: 1 };
    const job = await liveJob(database.db, ref);
    const engine = { pages: 3, items: 2, errors: 0, queued: 1, inFlight: {}, memoryBytes: 5e9, memoryLimitBytes: 6e9 };
    expect(await recordPulse(database.db, job, { engine })).toEqual({ stop: null });
    expect((await api.job(id)).engine).toEqual(engine);
    await settle(database.db, ref, { kind: 'finished', reason: 'finished' });
    const late = recordPulse(database.db, job, { engine: { ...engine, memoryBytes: 7e9 } });
    await expect(late).rejects.toThrow('has ended');
    expect(await api.job(id)).toMatchObject({ engine: null, attempts: [{ peakMemory: 5e9 }] });
    expect((await api.get(`/api/jobs/${id}/samples`)).samples).toMatchObject([{ pages: 3, items: 2, memory: 5e9 }]);
  });

  test('refuses the commit of an attempt that has a successor', async () => {
    const id = await api.queue(given([]));
    const old = await nextAttempt(id);
    await old.commit(commit(1, { items: ['{"by":1}'] }));
    const current = await nextAttempt(id);
    await expect(old.commit(commit(2, { items: ['{"late":1}'] }))).rejects.toMatchObject({ kind: 'fenced' });
    await current.commit(commit(1, { items: ['{"by":2}'] }));
    expect(await api.items(id)).toEqual([{ by: 1 }, { by: 2 }]);
  });

  test('refuses a commit whose attempt ends while it waits for the job', async () => {
    const id = await api.queue(given([]));
    const store = await nextAttempt(id);
    const waiting = sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
    const [late] = await transaction(database.db, async (tx) => {
      const { seq } = (await lockJob(tx, id))!;
      const sent = store.commit(commit(1, { items: ['{"n":1}'] })).catch((error) => error);
      await until(async () => (await rows(database.db, waiting)).length > 0);
      await tx.execute(sql`update attempts set ended_at = now() where job = ${seq}`);
      return [sent];
    });
    expect(await late).toMatchObject({ kind: 'fenced' });
    expect(await api.items(id)).toEqual([]);
    await api.ok('POST', `/api/jobs/${id}/stop`);
  });

  test('refuses a second process of one attempt', async () => {
    const id = await api.queue(given([]));
    await nextAttempt(id);
    const start = async (process: string) =>
      (await api.as(tokenOf(id, 1)).call('POST', '/api/attempt/start', { process })).status;
    expect([await start('first'), await start('second')]).toEqual([200, 409]);
  });

  test('lets a cycle admit once, and not at all after the next has begun', async () => {
    const { db } = database;
    const plan = (jobId: string) => ({
      admitted: [{ jobId, attempt: 1, tier: 'LARGE' as const }],
      held: [],
      heldCount: 0,
      fullLot: false,
    });
    const [first, second] = [await api.queue(given([])), await api.queue(given([]))];
    await beginCycle(db, 1, 2);
    await beginCycle(db, 2, 2);
    expect((await decideCycle(db, 1, plan(second))).admitted).toEqual([]);
    expect(await decideCycle(db, 2, plan(first))).toEqual(plan(first));
    expect(await decideCycle(db, 2, plan(second))).toEqual(plan(first));
    expect([(await api.job(first)).status, (await api.job(second)).status]).toEqual(['WAITING', 'IN_QUEUE']);
  });
});

test('a commit whose answer is lost is sent again, and stored once', async () => {
  let commits = 0;
  const proxy = await serve(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const reply = await fetch(api.url + request.url, {
      method: 'POST',
      headers: { authorization: request.headers.authorization! },
      body,
    });
    if (request.url!.endsWith('commits') && ++commits === 1) response.destroy();
    else response.writeHead(reply.status).end(await reply.text());
  });
  const id = await api.queue(given([]));
  await (await nextAttempt(id, proxy)).commit(commit(1, { items: ['{"a":1}'] }));
  expect([commits, await api.items(id), (await api.job(id)).itemCount]).toEqual([2, [{ a: 1 }], 1]);
});

test('a commit that fails stores nothing', async () => {
  const id = await api.queue(given([]));
  const store = await nextAttempt(id);
  await expect(
    store.commit(commit(1, { parts: [part(1, { items: ['{"a":1}'] })], done: [1], items: ['[]'] })),
  ).rejects.toMatchObject({ kind: 'refused' });
  await store.commit(commit(1, { done: [1] }));
  expect(await itemsOf(store)).toEqual([]);
});

test("items that a schedule's failed job never made visible are still new to its next job, also once it is deleted", async () => {
  const path = '/api/projects/shop/schedules';
  await api.post(path, { name: 'news', spider: 'given', cron: '@yearly', onlyNewItems: true, allowOverlap: true });
  const [first, second] = [(await api.post(`${path}/news/run`)).id, (await api.post(`${path}/news/run`)).id];
  await (await nextAttempt(first)).commit(commit(1, { parts: [part(1, { items: ['{"a":1}'] })], items: ['{"a":2}'] }));
  await settle(database.db, { jobId: first, attempt: 1 }, { kind: 'broken', reason: 'crashed' });
  expect(await api.items(first)).toEqual([{ a: 2 }]);
  await api.ok('DELETE', `/api/jobs/${first}`);
  while (await sweepStep(database.db));
  await (await nextAttempt(second)).commit(commit(1, { items: ['{"a":1}', '{"a":2}'] }));
  expect(await api.items(second)).toEqual([{ a: 1 }]);
});

describe("a schedule's jobs that overlap", () => {
  async function overlapping(name: string) {
    const path = '/api/projects/shop/schedules';
    await api.post(path, { name, spider: 'given', cron: '@yearly', onlyNewItems: true, allowOverlap: true });
    const ids: string[] = [(await api.post(`${path}/${name}/run`)).id, (await api.post(`${path}/${name}/run`)).id];
    return { ids, stores: await Promise.all(ids.map((id) => nextAttempt(id))) };
  }

  test('store an item once when they commit it at the same moment', async () => {
    const { ids, stores } = await overlapping('racing');
    for (let round = 1; round <= 10; round++) {
      const items = Array.from({ length: 100 }, (_, n) => JSON.stringify({ round, n }));
      await Promise.all(stores.map((store) => store.commit(commit(round, { items }))));
    }
    expect((await Promise.all(ids.map(api.items))).flat()).toHaveLength(1000);
  });

  test('store an item once when it was in the part of an unfinished page', async () => {
    const { ids, stores } = await overlapping('parted');
    await stores[0]!.commit(commit(1, { parts: [part(1, { items: ['{"a":1}', '{"a":2}', '{"b":3}'] })] }));
    await stores[1]!.commit(commit(1, { parts: [part(1, { items: ['{"b":3}'] })], items: ['{"a":1}'] }));
    for (const store of stores) await store.commit(commit(2, { done: [1] }));
    expect(await Promise.all(ids.map(api.items))).toEqual([[{ a: 2 }, { b: 3 }], [{ a: 1 }]]);
    expect(await Promise.all(ids.map(api.job))).toMatchObject([
      { itemCount: 2, fieldCoverage: { a: 0.5, b: 0.5 } },
      { itemCount: 1, fieldCoverage: { a: 1 } },
    ]);
  });
});

describe("a project's defaults", () => {
  const cli = async (...args: string[]) => {
    const { code, stderr } = await startCommand(folder, args, { DRAGLINE_URL: api.url, DRAGLINE_TOKEN: ADMIN_TOKEN })
      .done;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  };

  test("a job that names no tier takes its spider's, or else its project's, by whichever way it comes", async () => {
    const base = '/api/projects/tiers';
    await api.deploy('tiers', await projectBundle());
    await cli('projects', 'update', 'tiers', '--default-tier', 'small');
    await cli('spiders', 'tier', 'walk', 'tiny', '-p', 'tiers');
    const tierOf = async (job: object) =>
      (await api.post('/api/jobs', { project: 'tiers', spider: 'given', ...job })).tier;
    const jobs = [{}, { spider: 'walk' }, { spider: 'walk', tier: 'HUGE' }, { maxTier: 'XSMALL' }];
    expect(await Promise.all(jobs.map(tierOf))).toEqual(['SMALL', 'TINY', 'HUGE', 'XSMALL']);
    const { jobid } = await api.post('/schedule.json', new URLSearchParams({ project: 'tiers', spider: 'walk' }));
    expect((await api.job(jobid)).tier).toBe('TINY');

    await api.post(`${base}/schedules`, {
      name: 's',
      spider: 'walk',
      cron: '@yearly',
      tier: 'HUGE',
      allowOverlap: true,
    });
    await api.ok('PATCH', `${base}/schedules/s`, { tier: null });
    const limited = await api.ok('PATCH', `${base}/spiders/walk`, { maxRunningJobs: 2 });
    expect(limited).toEqual({ name: 'walk', maxRunningJobs: 2, defaultTier: 'TINY' });
    expect((await api.post(`${base}/schedules/s/run`)).tier).toBe('TINY');
    await api.ok('PATCH', `${base}/spiders/walk`, { defaultTier: null });
    expect((await api.post(`${base}/schedules/s/run`)).tier).toBe('SMALL');
  });

  test('a cap on retention refuses what is asked beyond it, and cuts what is inherited', async () => {
    const base = '/api/projects/capped';
    await api.deploy('capped', await projectBundle());
    const job = (retentionDays?: number | null) => given([], { project: 'capped', retentionDays });
    const schedule = { spider: 'given', cron: '@yearly', retentionDays: 90 };
    const earlier = await api.queue(job(90));
    await api.post(`${base}/schedules`, { ...schedule, name: 's' });
    await cli('projects', 'update', 'capped', '--max-retention-days', '30');

    for (const [path, body] of [
      ['/api/jobs', job(31)],
      [`/api/jobs/${earlier}/rerun`, { retentionDays: 31 }],
      [`${base}/schedules`, schedule],
    ] as const)
      expect(await api.call('POST', path, body)).toMatchObject({
        status: 400,
        text: expect.stringContaining('at most 30 days'),
      });
    await api.ok('PATCH', `${base}/schedules/s`, { priority: 1 });
    const made = await Promise.all([
      api.job(earlier),
      ...[job(), job(null), job(7)].map((body) => api.post('/api/jobs', body)),
      api.post(`/api/jobs/${earlier}/rerun`, {}),
      api.post(`${base}/schedules/s/run`),
    ]);
    expect(made.map(({ retentionDays }) => retentionDays)).toEqual([90, 30, 30, 7, 30, 30]);
    await api.ok('PATCH', base, { retentionDays: 10 });
    expect((await api.post('/api/jobs', job())).retentionDays).toBeNull();
  });
});

test('a completed job keeps what a retry needs, encrypted, until it is deleted', async () => {
  const jobId = await api.queue(given([]));
  const line = { url: 'http://a.test/', method: 'GET', callback: 'parse', status: 200, error: 'Error', time: 1 };
  const request = { host: 'a.test', priority: 0, rank: 0, data: 'UNMISTAKABLE' };
  const failures = [{ ...line, page: 1, cause: 'callback' as const, stack: null, request, response: null }];
  const kept = { seen: ['a'.repeat(32)], state: { cookies: 'UNMISTAKABLE' } };
  await (await nextAttempt(jobId)).commit(commit(1, { ...kept, done: [1], failures }));
  const { seq } = (await findJob(database.db, jobId))!.job;
  const left = async () => {
    while (await sweepStep(database.db));
    const read = (table: string) => database.db.execute(`select t::text from ${table} t where job = ${seq}`);
    return (await Promise.all(['failures', 'seen', 'crawl_state'].map(read))).flatMap((rows) => [...rows]);
  };
  await settle(database.db, { jobId, attempt: 1 }, { kind: 'finished', reason: 'finished' });
  expect(await left()).toHaveLength(3);
  expect(JSON.stringify(await left())).not.toContain('UNMISTAKABLE');
  await api.ok('DELETE', `/api/jobs/${jobId}`);
  expect(await left()).toEqual([]);
});

test('an item is not new for having its ids exact or its missing fields null, but a neighbouring id is', async () => {
  const path = '/api/projects/shop/schedules';
  await api.post(path, { name: 'forms', spider: 'given', cron: '@yearly', onlyNewItems: true, allowOverlap: true });
  const stored = async (...items: object[]) => {
    const { id } = await api.post(`${path}/forms/run`);
    await (await nextAttempt(id)).commit(commit(1, { items: items.map((item) => JSON.stringify(item)) }));
    return api.items(id);
  };
  await stored({ id: Number('1844200311907265537') }, { name: 'a' });
  const [first, second] = [{ id: '1844200311907269001' }, { id: '1844200311907269002' }];
  expect(await stored({ id: '1844200311907265537' }, { name: 'a', price: null }, first)).toEqual([first]);
  expect(await stored(first, second)).toEqual([second]);
});

describe('progress', () => {
  test('is not made by start requests alone, so a job that crashes on ever new ones ends', async () => {
    const jobId = await api.queue(given([]));
    for (const attempt of [1, 2, 3]) {
      const request = { id: attempt, host: 'a.test', priority: 0, rank: attempt, data: '{}' };
      await (await nextAttempt(jobId)).commit(commit(1, { requests: [request], seen: [`${attempt}`.repeat(32)] }));
      await settle(database.db, { jobId, attempt }, { kind: 'failed', reason: 'crashed' });
    }
    expect(await api.job(jobId)).toMatchObject({ status: 'ERROR', finishReason: 'crashed' });
  });

  test.each([
    [['{"a":1}'], null],
    [[], 'stalled'],
  ])('without a page, the items %j give the stop %s', async (items, stop) => {
    const jobId = await api.queue(given([]));
    const store = await nextAttempt(jobId);
    const job = await liveJob(database.db, { jobId, attempt: 1 });
    await database.db.execute(
      sql`update attempts set last_page_at = now() - interval '2 hours' where job = ${job.seq}`,
    );
    await store.commit(commit(1, { items }));
    const engine = { pages: 0, items: 0, errors: 0, queued: 0, inFlight: {}, memoryBytes: 1, memoryLimitBytes: 2 };
    expect(await recordPulse(database.db, job, { engine })).toEqual({ stop });
  });
});

test("a job at its memory limit grows only to a tier that its project's memory can admit", async () => {
  await api.deploy('small', await projectBundle());
  await api.ok('PATCH', '/api/projects/small', { maxMemory: '200Mi' });
  const jobId = await api.queue(given([], { project: 'small', tier: 'TINY', maxTier: 'LARGE' }));
  for (const attempt of [1, 2, 3, 4]) {
    await nextAttempt(jobId);
    await settle(database.db, { jobId, attempt }, { kind: 'memory', reason: 'memusage_exceeded' });
  }
  const error = expect.stringContaining("Raise the project's maxMemory, which SMALL exceeds");
  expect(await api.job(jobId)).toMatchObject({ status: 'ERROR', tier: 'XSMALL', error });
});

describe('reading items', () => {
  const rowsOf = (count: number, text = '') => Array.from({ length: count }, (_, n) => JSON.stringify({ n, text }));

  test('takes small batches after the gap that a discarded page leaves, and fails if the job is deleted meanwhile', async () => {
    const id = await api.queue(given([]));
    await (await nextAttempt(id)).commit(commit(1, { parts: [part(1, { items: rowsOf(2000) })] }));
    const store = await nextAttempt(id);
    await store.open();
    await store.commit(commit(1, { items: rowsOf(60, 'x'.repeat(100_000)) }));
    const view = await viewResults(database.db, (await findJob(database.db, id))!.job.seq, 'items');
    const sizes: number[] = [];
    for await (const batch of view.batches()) sizes.push(batch.length);
    expect([sizes.reduce((sum, size) => sum + size), Math.max(...sizes)]).toEqual([60, 10]);

    await settle(database.db, { jobId: id, attempt: 2 }, { kind: 'finished', reason: 'finished' });
    await api.ok('DELETE', `/api/jobs/${id}`);
    while (await sweepStep(database.db));
    await expect(view.batches().next()).rejects.toThrow('deleted while it was being read');
  });

  test('by pages never passes an item that is yet to appear', async () => {
    const id = await api.queue(given([]));
    const store = await nextAttempt(id);
    await store.commit(commit(1, { items: ['{"a":1}'] }));
    await store.commit(commit(2, { parts: [part(1, { items: ['{"a":2}'] })], items: ['{"a":3}'] }));
    expect((await api.get(`/api/jobs/${id}/items/page`)).items).toEqual([{ a: 1 }]);
    await store.commit(commit(3, { done: [1] }));
    expect((await api.get(`/api/jobs/${id}/items/page?cursor=1`)).items).toEqual([{ a: 2 }, { a: 3 }]);
  });
});

test('changes to schedules that wait for a frozen Temporal leave the pool to commits', async ({ onTestFinished }) => {
  const id = await api.queue(given([]));
  const store = await nextAttempt(id);
  const { pid } = JSON.parse(readFileSync(join(services[1]!.folder, 'temporal.pid.json'), 'utf8'));
  process.kill(pid, 'SIGSTOP');
  onTestFinished(() => void process.kill(pid, 'SIGCONT'));
  const statuses: number[] = [];
  const changes = Array.from({ length: 25 }, async () => {
    statuses.push(
      (await api.call('POST', '/api/projects/shop/schedules', { spider: 'given', cron: '@yearly' })).status,
    );
  });
  for (const sequence of [1, 2, 3]) await store.commit(commit(sequence, { items: ['{"a":1}'] }));
  expect(statuses).toEqual([]);
  await Promise.all(changes);
  expect(new Set(statuses)).toEqual(new Set([503]));
});
