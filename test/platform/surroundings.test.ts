/** One `up` in a company's network: behind a proxy, on a Postgres that is not set up as ours is. */
import { chownSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'drizzle-orm';
import postgres from 'postgres';
import { generate } from 'selfsigned';
import { afterAll, describe, expect, test } from 'vitest';
import { connect, greet, rows } from '../../db/database.js';
import { openPool } from '../../db/pool.js';
import { startFtp } from '../feeds/servers.js';
import { until } from '../support/platform-client.js';
import { quiet, startTestPostgres } from '../support/platform-services.js';
import { makeReadOnly, startPostgresProxy } from '../support/postgres-faults.js';
import { given, usePlatform } from './support.js';

const ODD_DEFAULTS = {
  DateStyle: 'SQL, DMY',
  TimeZone: 'Asia/Kathmandu',
  IntervalStyle: 'iso_8601',
  bytea_output: 'escape',
  extra_float_digits: '-10',
  default_transaction_isolation: 'serializable',
  search_path: 'elsewhere',
  standard_conforming_strings: 'off',
  array_nulls: 'off',
};

let server: Awaited<ReturnType<typeof startTestPostgres>>;
let proxy: Awaited<ReturnType<typeof startPostgresProxy>>;
/** For the tests' own connections. */
let direct: string;

/** Takes TLS only, but for the database `plain`, which takes none. */
async function startOddPostgres() {
  server = await startTestPostgres();
  const data = join(server.folder, 'postgres/data');
  const { private: key, cert } = await generate([{ name: 'commonName', value: 'db.test' }], { keyType: 'ec' });
  const rules = ['hostnossl plain all all md5', 'hostssl postgres,other all all md5'].join('\n');
  for (const [name, text] of Object.entries({ 'server.key': key, 'server.crt': cert, 'pg_hba.conf': rules })) {
    writeFileSync(join(data, name), text, { mode: 0o600 });
    chownSync(join(data, name), statSync(data).uid, statSync(data).gid);
  }
  const admin = postgres(server.url, { max: 1 });
  for (const name of ['plain', 'other']) await admin`create database ${admin(name)}`;
  for (const [name, value] of Object.entries({ ...ODD_DEFAULTS, ssl: 'on' })) {
    await admin.unsafe(`alter system set ${name} = '${value}'`);
  }
  await admin`select pg_reload_conf()`;
  await until(async () => (await admin`show ssl`)[0]!.ssl === 'on');
  await admin.end();
  direct = `${server.url}?sslmode=require`;
  proxy = await startPostgresProxy(server.url);
}

afterAll(async () => {
  proxy?.close();
  await server?.stop();
});

const NO_SUCH_PROXY = 'http://127.0.0.1:1';
const platform = usePlatform(
  { http_proxy: NO_SUCH_PROXY, https_proxy: NO_SUCH_PROXY, no_proxy: '', NO_PROXY: '' },
  async ({ env }) => {
    await startOddPostgres();
    env.DATABASE_URL = `${proxy.url}?keepalives=1&gssencmode=disable&target_session_attrs=any`;
  },
);
const { api } = platform;
const readiness = async () => (await api.call('GET', '/readyz')).status;
const job = (items: object[], settings = {}) => given(items, { settings: { HTTPPROXY_ENABLED: false, ...settings } });

test('the platform starts and runs a job, and no default of the server changes a result', async () => {
  const ended = await api.run(job([{ price: 0.1234567890123 }]));
  expect(ended.status).toBe('COMPLETED');
  const [listed] = (await api.get('/api/jobs')).jobs;
  expect(Math.abs(Date.parse(listed.createdAt) - Date.now())).toBeLessThan(600_000);
  expect(await api.items(ended.id)).toEqual([{ price: 0.1234567890123 }]);
  expect(platform.up.output.stderr).not.toMatch(/"level":"error"|proxy/i);
});

test('a server that offers TLS and then refuses it is used without, as by psql', async () => {
  const database = connect(server.url.replace(/postgres$/, 'plain'));
  await greet(database);
  expect(await rows(database.db, sql`select ssl from pg_stat_ssl where pid = pg_backend_pid()`)).toEqual([
    { ssl: false },
  ]);
  await database.close();
});

test("a job's relative paths lead to its project's folder, and jobs that share feeds take turns", async () => {
  let greetings = 0;
  const ftp = await startFtp('pw', (command) => (command === 'HELLO' && greetings++ === 0 ? '421 Busy' : undefined));
  const FEEDS = { 'out/a.jsonl': {}, [`ftp://me:pw@${ftp.host}/a.jsonl`]: { overwrite: false } };
  const jobs = await Promise.all([0, 1, 2].map((n) => api.run(job([{ n }], { FEEDS }))));
  expect(jobs.map(({ status, attempt }) => [status, attempt])).toEqual(Array(3).fill(['COMPLETED', 1]));
  const path = join(platform.data, 'files/shop/out/a.jsonl');
  for (const body of [readFileSync(path), ftp.files.get('/a.jsonl')]) {
    expect(String(body).trim().split('\n').sort()).toEqual(['{"n":0}', '{"n":1}', '{"n":2}']);
  }
  expect(JSON.stringify(await api.logs(jobs[0].id))).toContain(`Stored 1 item in ${path}`);
});

test('while sessions are read-only the API says 503, and afterwards it uses new ones', async () => {
  const restore = await makeReadOnly(direct);
  await until(async () => /read-only/.test((await api.call('GET', '/readyz')).text));
  expect((await api.call('POST', '/api/jobs', job([]))).status).toBe(503);
  await restore();
  await until(() => platform.up.output.stderr.includes('can be written to again'));
  const replies = await Promise.all(
    Array.from({ length: 20 }, (_, n) => api.call('POST', '/api/projects', { name: `p${n}` })),
  );
  expect(replies.filter(({ status }) => status >= 300)).toEqual([]);
  expect(await readiness()).toBe(200);
});

describe.concurrent('a connection that says nothing', () => {
  test('is replaced, and meanwhile the API is not ready', async ({ expect }) => {
    await Promise.all(Array.from({ length: 20 }, () => api.get('/api/jobs')));
    expect(proxy.silence()).toBeGreaterThan(1);
    expect(await readiness()).toBe(503);
    await until(() => /silent for 15 s/.test(platform.up.output.stderr));
    await until(async () => (await readiness()) === 200);
    expect((await api.run(job([{ n: 1 }]))).status).toBe('COMPLETED');
  });

  test('is kept while the server works on its statement', async ({ expect }) => {
    const { db, close } = openPool(server.url.replace(/postgres$/, 'other'), 2, quiet);
    expect(await rows(db, sql`select 1 as one from pg_sleep(19)`)).toEqual([{ one: 1 }]);
    await close();
  });
});
