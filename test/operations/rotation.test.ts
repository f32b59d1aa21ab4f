import { createHmac } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { SEALED_COLUMNS } from '../../db/access/sealed-columns.js';
import { connect, type Database, greet } from '../../db/database.js';
import { freePort } from '../../embedded/ports.js';
import { given, pagesOf, projectBundle, serve, startSite } from '../platform/support.js';
import { PGBOUNCER, startPgBouncer } from '../support/pgbouncer.js';
import { ADMIN_TOKEN, startCommand } from '../support/platform.js';
import { Api, until } from '../support/platform-client.js';
import { removeFolder, scratchFolder, startTestPostgres, startTestTemporal } from '../support/platform-services.js';
import { makeReadOnly } from '../support/postgres-faults.js';

// An API and a worker as separate processes, behind PgBouncer where that is installed.
const OLD = { DRAGLINE_SECRET_KEY: 'the old key' };
const BOTH = { DRAGLINE_SECRET_KEY: 'the new key', DRAGLINE_OLD_SECRET_KEYS: 'the old key' };
const NEW = { DRAGLINE_SECRET_KEY: 'the new key' };

const folder = scratchFolder();
const api = new Api('', ADMIN_TOKEN);
const stops: (() => Promise<unknown>)[] = [];
const parts: Record<string, ReturnType<typeof startCommand>> = {};
let env: Record<string, string>;
let direct: Database;
let directUrl: string;

function run(args: string[], more: object) {
  const command = startCommand(folder, args, { ...env, ...more });
  stops.push(() => command.end());
  return command;
}

async function restart(part: 'api' | 'worker', keys: object) {
  await parts[part]?.end();
  parts[part] = run(part === 'api' ? ['api', '--port', new URL(api.url).port] : ['worker'], keys);
  await parts[part].printed(/is ready/);
}

beforeAll(async () => {
  const [postgres, temporal] = await Promise.all([startTestPostgres(), startTestTemporal()]);
  const pooler = PGBOUNCER ? await startPgBouncer(postgres.url) : undefined;
  [direct, directUrl] = [connect(postgres.url), postgres.url];
  stops.push(postgres.stop, temporal.stop, direct.close, async () => pooler?.stop());
  api.url = `http://127.0.0.1:${await freePort('127.0.0.1')}`;
  env = {
    DATABASE_URL: (pooler ?? postgres).url,
    TEMPORAL_ADDRESS: temporal.address,
    DRAGLINE_JOB_API_URL: api.url,
    DRAGLINE_WEBHOOK_NETWORKS: '127.0.0.1',
  };
  // Both migrate the empty database at once.
  await Promise.all([restart('api', OLD), restart('worker', OLD)]);
  await api.deploy('shop', await projectBundle());
});

afterAll(async () => {
  for (const stop of stops.reverse()) await stop();
  removeFolder(folder);
});

/** The columns of the whole schema that hold anything which the first key encrypted. */
async function underFirstKey() {
  const sql = direct.client;
  const columns =
    await sql`select table_name, column_name from information_schema.columns where table_schema = 'public'`;
  const found = [];
  for (const { table_name: table, column_name: column } of columns) {
    const rows = await sql`select 1 from ${sql(table)} where ${sql(column)}::text ~ 'v1:[A-Za-z0-9+/]{36}' limit 1`;
    if (rows.length > 0) found.push(`${table}.${column}`);
  }
  return found.sort();
}

test('the key is rotated while jobs with secrets run and start, and all is readable without the old one', async () => {
  const [site, held] = [await startSite(1), await startSite(13, 4)];
  const heard: { signed: string; signature: unknown }[] = [];
  const hookUrl = await serve(async (request, response) => {
    const { 'webhook-id': id, 'webhook-timestamp': time, 'webhook-signature': signature } = request.headers;
    heard.push({ signed: `${id}.${time}.${await text(request)}`, signature });
    response.end();
  });
  await api.ok('PUT', '/api/projects/shop/env/API_KEY', { value: 'twelve-chars', secret: true });
  // More than one step of the re-encryption takes.
  const many = Object.fromEntries(
    Array.from({ length: 200 }, (_, n) => [`S${n}`, { value: `secret-${n}`, secret: true }]),
  );
  const tell = site.job({ spider: 'tell', env: many, args: { show: 'S199' } });
  const keyed = (key: string, job = tell) => api.call('POST', '/api/jobs', job, { 'idempotency-key': key });
  const told = [{ keyLength: 12, S199: 'secret-199' }];
  const failed = (await keyed('first')).body.id;
  const running = await api.queue(held.job());
  await Promise.all([api.ended(failed), api.jobWhen(running, (job) => job.itemCount >= 4)]);
  const hook = await api.post('/api/projects/shop/webhooks', { url: hookUrl, events: ['job.completed'] });
  const signIn = { method: 'POST', body: new URLSearchParams({ token: ADMIN_TOKEN }), redirect: 'manual' } as const;
  const cookieOf = (headers: Headers) => headers.get('set-cookie')!.split(';')[0]!;
  const withCookie = (cookie: string) => api.as(undefined).call('GET', '/api/projects', undefined, { cookie });
  const oldSession = cookieOf((await fetch(`${api.url}/sign-in`, signIn)).headers);
  const encrypted = SEALED_COLUMNS.map(({ table, column }) => `${table}.${column}`);
  expect([...(await underFirstKey()), 'jobs.request_digest'].sort()).toEqual(encrypted.sort());

  // What the API writes with both keys, the worker with only the old one must read, and the other way round.
  await restart('api', BOTH);
  const first = run(['keys', 'rotate'], BOTH);
  const started = [await api.queue(tell)];
  await first.printed(new RegExp(`lack key \\w+: process ${parts.worker!.child.pid} `));
  await api.ended(started[0]!);

  // A row that is locked keeps the command midway, where it is killed.
  const lock = await direct.client.reserve();
  await lock`begin`;
  const [locked] = await lock`select pg_backend_pid() as pid from webhooks for share`;
  await restart('worker', BOTH);
  await first.printed(/Every process encrypts/);
  started.push((await keyed('second')).body.id);
  await first.printed(new RegExp(`Waiting for transactions.* ${locked!.pid}\\b`));
  await first.end('SIGKILL');
  await lock`commit`;
  lock.release();
  const early = await run(['worker'], NEW).done;
  expect(early).toMatchObject({ code: 1, stderr: expect.stringContaining('is still needed') });
  expect((await run(['keys', 'status'], BOTH).done).stdout).toMatch(/variables\.value under an old key.*must stay/s);

  const second = run(['keys', 'rotate'], BOTH);
  started.push(await api.queue(tell));
  await second.printed(new RegExp(`Waiting for jobs whose tokens the old key signed: .*${running}`));
  const newSession = cookieOf((await withCookie(oldSession)).headers);
  held.release();
  expect(await second.done).toMatchObject({ code: 0, stdout: expect.stringContaining('The old key can go') });
  expect(await api.job(running)).toMatchObject({ status: 'COMPLETED', attempt: 1 });
  expect(pagesOf(await api.items(running))).toEqual(held.all);
  for (const id of started) {
    expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', attempt: 1 });
    expect(await api.items(id)).toEqual(told);
  }
  expect(await underFirstKey()).toEqual([]);

  await Promise.all([restart('api', NEW), restart('worker', NEW)]);
  expect([(await withCookie(oldSession)).status, (await withCookie(newSession)).status]).toEqual([401, 200]);
  expect([(await keyed('first')).body.id, (await keyed('second')).body.id]).toEqual([failed, started[1]]);
  expect((await keyed('first', site.job())).status).toBe(409);
  expect((await api.get(`/api/jobs/${failed}/failures/1`)).response.request).toContain(site.url);
  await api.post(`/api/jobs/${failed}/retry`, {});
  expect(await api.ended(failed)).toMatchObject({ status: 'COMPLETED', attempt: 2 });
  expect(await api.items(failed)).toEqual(told);
  const { signed, signature } = await until(() => heard.find((each) => each.signed.includes(failed)));
  const secret = Buffer.from(hook.secret.slice('whsec_'.length), 'base64');
  expect(signature).toBe(`v1,${createHmac('sha256', secret).update(signed).digest('base64')}`);
}, 300_000);

test.skipIf(!PGBOUNCER)(
  'statements are prepared by name unless a pooler is in the way, whose settings are checked',
  async () => {
    const prepares = async (url: string) => {
      const database = connect(url);
      onTestFinished(database.close);
      await greet(database);
      return Boolean(database.client.options.prepare);
    };
    const urls = [directUrl, env.DATABASE_URL!, `${env.DATABASE_URL}?prepare=true`];
    expect(await Promise.all(urls.map(prepares))).toEqual([true, false, true]);
    await direct.client`create database odd`;
    await direct.client`alter database odd set default_transaction_isolation = 'serializable'`;
    await expect(prepares(env.DATABASE_URL!.replace(/postgres$/, 'odd'))).rejects.toThrow(
      "SET default_transaction_isolation = 'read committed'",
    );
  },
);

test('an API that starts against a read-only Postgres says so, and waits', async () => {
  await Promise.all([parts.api!.end(), parts.worker!.end()]);
  const makeWritable = await makeReadOnly(directUrl);
  const starting = restart('api', { ...BOTH, DATABASE_URL: directUrl });
  await until(() => /Postgres is read-only.*Point DATABASE_URL at the primary/.test(parts.api!.output.stderr));
  await makeWritable();
  await starting;
  await until(async () => (await api.call('POST', '/api/jobs', given([]))).status === 201);
});
