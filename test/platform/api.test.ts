import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { sql } from 'drizzle-orm';
import { describe, expect, test } from 'vitest';
import { sortVersions } from '../../api/scrapyd/version-order.js';
import { connect, rows } from '../../db/database.js';
import { migrate } from '../../db/migrate.js';
import { startCommand } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { given, PROJECT, projectBundle, usePlatform } from './support.js';

// With no room, every job stays queued, and no process starts.
const platform = usePlatform({ LOCAL_CLUSTER_MEMORY: '1Mi' });
const { api } = platform;

describe('the REST API', () => {
  test.each([
    [{ spider: 'wakl' }, 400, 'no spider "wakl". Its spiders: crash, given, tell, unloadable, walk.'],
    [{ tier: 'BIG' }, 400, 'tier: must be one of TINY, XSMALL, SMALL, MEDIUM, LARGE, XLARGE, HUGE, XHUGE'],
    [{ arguments: {} }, 400, 'unknown "arguments"; allowed: project, spider, env, args, settings, tags, tier'],
    [{ maxTier: 'TINY' }, 400, 'maxTier TINY is below tier LARGE'],
    [{ spider: undefined }, 400, 'spider: is required'],
    [{ env: { 'A B': '1' } }, 400, 'env.A B: this name must be'],
    [{ tags: ['a\0'] }, 400, 'no control characters'],
    [{ project: 'sohp' }, 404, 'Its projects: shop.'],
    [{ project: 'a\0' }, 400, 'cannot be stored or looked up'],
    [{ version: 'v9' }, 404, 'Its versions: v1.'],
    [{ args: { a: 'x'.repeat(2 ** 20) } }, 413, 'limit of 1 MiB'],
  ])('refuses a faulty job, and says what is allowed (%#)', async (fault, status, detail) => {
    const reply = await api.call('POST', '/api/jobs', { ...given([]), ...fault });
    expect(reply.headers.get('content-type')).toBe('application/problem+json');
    expect(reply.body).toMatchObject({ status, detail: expect.stringContaining(detail) });
  });

  test('answers broken JSON, a wrong method and a wrong path with problem documents', async () => {
    expect((await api.call('POST', '/api/jobs', Buffer.from('{"secret": hunter2'))).body.detail).toMatch(
      /^The body is not JSON in UTF-8[^h]*$/,
    );
    expect((await api.call('PUT', '/api/jobs')).headers.get('allow')).toBe('GET, POST');
    expect((await api.call('GET', '/api/job')).body).toMatchObject({ status: 404, title: 'Not Found' });
  });

  test('makes one job of requests with one Idempotency-Key, and refuses the key for another request', async () => {
    const post = (job: object) => api.call('POST', '/api/jobs', job, { 'idempotency-key': 'once' });
    const replies = await Promise.all([1, 2, 3, 4].map(() => post(given([]))));
    expect(new Set(replies.map(({ status, body }) => `${status} ${body.id}`)).size).toBe(1);
    expect((await post(given([{}]))).status).toBe(409);
  });

  test('filters jobs and pages them by cursor, newest first', async () => {
    const ids: string[] = [];
    for (const tags of [['a'], ['a', 'b'], ['b'], ['a'], ['a']]) ids.push(await api.queue(given([], { tags })));
    await api.post(`/api/jobs/${ids[3]}/stop`);
    const first = await api.get('/api/jobs?project=shop&spider=given&tag=a&status=IN_QUEUE&limit=2');
    const second = await api.get(`/api/jobs?tag=a&status=IN_QUEUE&limit=2&cursor=${first.nextCursor}`);
    expect([...first.jobs, ...second.jobs].map(({ id }) => id)).toEqual([ids[4], ids[1], ids[0]]);
    expect(second.nextCursor).toBeNull();
  });

  test('makes one version of the same code, rolls back, and refuses what is no bundle without creating a project', async () => {
    const [first, again] = [
      await api.deploy('books', await projectBundle()),
      await api.deploy('books', await projectBundle()),
    ];
    expect(again.name).toBe(first.name);
    await api.deploy('books', await projectBundle(), '2.0');
    await api.post(`/api/projects/books/versions/${first.name}/activate`);
    expect((await api.get('/api/projects/books/versions')).versions).toMatchObject([
      { name: first.name, active: true },
      { name: '2.0', active: false },
    ]);
    expect((await api.call('POST', '/api/projects/junk/versions', Buffer.from('junk'))).status).toBe(400);
    expect((await api.call('GET', '/api/projects/junk')).status).toBe(404);
    await api.ok('DELETE', '/api/projects/books');
  });

  test("keeps a schedule's secret secret when its value changes, and refuses a zone that Temporal lacks", async () => {
    const path = '/api/projects/shop/schedules';
    await api.post(path, {
      name: 'kept',
      spider: 'given',
      cron: '@yearly',
      env: { KEY: { value: 'old', secret: true } },
    });
    await api.ok('PATCH', `${path}/kept`, { env: { KEY: 'new' } });
    expect((await api.get('/api/projects/shop/env?schedule=kept')).variables).toEqual([
      { name: 'KEY', value: null, secret: true },
    ]);
    for (const [method, to] of [
      ['PATCH', `${path}/kept`],
      ['POST', path],
    ] as const) {
      const { body } = await api.call(method, to, { spider: 'given', cron: '@yearly', timeZone: 'PST' });
      expect(body).toMatchObject({ status: 400, detail: expect.stringContaining('timeZone') });
    }
  });

  test('gives tiers and metrics', async () => {
    expect((await api.get('/api/tiers')).tiers[0]).toMatchObject({
      name: 'TINY',
      requests: { cpu: '128m', memory: '96Mi' },
      memusageLimitMb: 108,
    });
    await api.queue(given([]));
    const { counts } = await api.get('/api/queue');
    expect(await api.get('/metrics')).toContain(`\ndragline_queue_depth ${counts.IN_QUEUE}\n`);
  });
});

describe('the database', () => {
  test('is migrated once when many processes try together', async () => {
    const admin = connect(platform.databaseUrl);
    await admin.db.execute(sql`create database fresh`);
    await admin.close();
    const url = platform.databaseUrl.replace(/postgres$/, 'fresh');
    await Promise.all([1, 2, 3].map(() => migrate(url)));
    const { db, close } = connect(url);
    expect(
      await rows(
        db,
        sql`select count(*)::int as times from drizzle.__drizzle_migrations group by hash order by 1 desc limit 1`,
      ),
    ).toEqual([{ times: 1 }]);
    await close();
  });

  test('is swept of expired jobs and their data, and of nothing else', async () => {
    const { db, close } = connect(platform.databaseUrl);
    await api.deploy('brief', await projectBundle());
    await api.ok('PATCH', '/api/projects/brief', { retentionDays: 0 });
    const wishes = [{ project: 'brief' }, { retentionDays: 0 }, { project: 'brief', retentionDays: 1 }, {}];
    const ids = await Promise.all(wishes.map((wish) => api.queue(given([], wish))));
    const unended = await api.queue(given([], { project: 'brief' }));
    for (const id of ids) {
      await db.execute(
        sql`insert into items select seq, n, null, '{}' from jobs, generate_series(1, 10500) n where id = ${id}`,
      );
      await api.post(`/api/jobs/${id}/stop`);
    }
    const { workflowId } = await api.post('/api/dispatch');
    await platform.temporal(
      'workflow',
      'signal',
      '-w',
      workflowId.replace('dispatcher', 'retention'),
      '--name',
      'wake',
    );
    await until(async () => (await rows<any>(db, sql`select count(*)::int as count from items`))[0].count === 21_000);
    await close();
    const statuses = await Promise.all(
      [...ids, unended].map(async (id) => (await api.call('GET', `/api/jobs/${id}`)).status),
    );
    expect(statuses).toEqual([404, 404, 200, 200, 200]);
  });
});

describe('the Scrapyd API', () => {
  const basic = { authorization: `Basic ${btoa(`anyone:${api.token}`)}` };
  const get = async (path: string) => (await api.call('GET', path, undefined, basic)).body;
  const post = async (path: string, form: string | FormData) =>
    (await api.call('POST', path, typeof form === 'string' ? new URLSearchParams(form) : form, basic)).body;

  function upload(version: string, bytes: Uint8Array) {
    const form = new FormData();
    form.set('project', 'old');
    form.set('version', version);
    form.set('egg', new Blob([bytes]), 'project.egg');
    return post('/addversion.json', form);
  }

  test('deploys, schedules, lists, cancels and deletes', async () => {
    expect(await upload('1.10', await projectBundle())).toMatchObject({
      status: 'ok',
      project: 'old',
      version: '1.10',
      spiders: 5,
    });
    await upload('1.9', await projectBundle());
    expect((await get('/listversions.json?project=old')).versions).toEqual(['1.9', '1.10']);
    expect((await get('/listspiders.json?project=old')).spiders).toContain('walk');

    expect(
      await post('/schedule.json', 'project=old&spider=walk&jobid=mine&priority=2.0&setting=A=b=c&site=x'),
    ).toMatchObject({ status: 'ok', jobid: 'mine' });
    expect((await get('/listjobs.json?project=old')).pending).toEqual([
      { id: 'mine', project: 'old', spider: 'walk', version: '1.10', settings: { A: 'b=c' }, args: { site: 'x' } },
    ]);
    expect((await post('/delversion.json', 'project=old&version=1.10')).message).toContain('in use');
    expect((await post('/cancel.json', 'project=old&job=mine')).prevstate).toBe('pending');
    expect([(await get('/status.json?job=mine')).currstate, (await get('/status.json?job=none')).currstate]).toEqual([
      'finished',
      null,
    ]);
    expect((await get('/listjobs.json?project=old')).finished).toMatchObject([
      { id: 'mine', end_time: expect.stringMatching(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{6}$/) },
    ]);
    for (const name of ['long', 'short']) await post('/schedule.json', `project=old&spider=walk&jobid=${name}`);
    for (const name of ['short', 'long']) await post('/cancel.json', `project=old&job=${name}`);
    expect((await get('/listjobs.json?project=old')).finished.map(({ id }: any) => id)).toEqual([
      'mine',
      'short',
      'long',
    ]);
    await upload('1.8', await projectBundle());
    await post('/delversion.json', 'project=old&version=1.10');
    expect((await api.get('/api/projects/old/spiders')).version).toBe('1.9');
    expect(await get('/daemonstatus.json')).toMatchObject({ running: 0, node_name: expect.any(String) });
    await post('/delproject.json', 'project=old');
    expect((await get('//listprojects.json')).projects).not.toContain('old');
  });

  test("refuses in Scrapyd's words, and explains a Python egg", async () => {
    expect(await post('/schedule.json', 'project=shop')).toMatchObject({
      status: 'error',
      message: "'spider' parameter is required",
    });
    expect((await post('/schedule.json', 'project=none&spider=walk')).message).toBe("project 'none' not found");
    expect((await post('/schedule.json', 'project=shop&spider=none')).message).toBe("spider 'none' not found");
    expect((await upload('1', Buffer.from('PK\x03\x04'))).message).toContain('Python egg');
  });

  test('orders versions by PEP 440, and as text if any is none', () => {
    const ordered = [
      '1.0.dev1',
      '1.0a1.dev1',
      '1.0a1',
      '1.0b2',
      '1.0rc1',
      '1.0',
      '1.0+a',
      '1.0+2',
      '1.0.post1',
      '1.0.1',
      '1.9',
      'v1.10',
      '1!0.1',
    ];
    expect(sortVersions(ordered.toReversed())).toEqual(ordered);
    expect(sortVersions(['r9', 'r10', '2'])).toEqual(['2', 'r10', 'r9']);
  });
});

describe('the client commands', () => {
  async function run(line: string, options?: Parameters<typeof platform.cli>[1]) {
    const { code, stdout, stderr } = await platform.cli(
      line.split(' ').map((word) => (word === 'FOLDER' ? PROJECT : word)),
      options,
    );
    if (code !== 0) throw new Error(stderr);
    return line.includes('--json') ? JSON.parse(stdout) : stdout.trimEnd();
  }

  test('deploy, queue, show and stop through the local platform', async () => {
    expect(await run('deploy FOLDER --project cli --version 1.0')).toMatch(
      /^Deployed version 1.0 of project cli: crash, given/,
    );
    const id = await run(
      'jobs create cli walk -a site=a=b -s DOWNLOAD_DELAY=1 --tier tiny --stall-limit none --secret KEY',
      { env: { KEY: 'hunter2' } },
    );
    expect(await run(`jobs show ${id} --json`)).toMatchObject({
      args: { site: 'a=b' },
      tier: 'TINY',
      stallLimit: null,
      env: [{ name: 'KEY', value: null, secret: true }],
    });
    expect(await run(`jobs stop ${id}`)).toBe(`${id} is STOPPED`);
    expect(await run('jobs list -p cli')).toMatch(
      new RegExp(`^ID +PROJECT.*\n${id} +cli +walk +STOPPED +TINY +0 .* stopped$`),
    );
    expect(await run(`jobs items ${id} --format json`)).toMatch(/^\[\s*\]$/);
    await expect(run('jobs create cli nobody')).rejects.toThrow(/^error: .*Its spiders: crash/);
  });

  test('find the project from a folder inside it', async () => {
    const inside = async (...args: string[]) => {
      const env = { DRAGLINE_URL: api.url, DRAGLINE_TOKEN: api.token };
      return (await startCommand(join(PROJECT, 'spiders'), args, env).done).stdout;
    };
    expect(await inside('deploy')).toMatch(/^Deployed version \w{12} of project project: crash/);
    expect(JSON.parse(await inside('jobs', 'create', 'given', '--json')).project).toBe('project');

    await inside('deploy', '--version', '0.1');
    const { versions } = await api.get('/listversions.json?project=project');
    expect(versions).toEqual([expect.stringMatching(/^\w{12}$/), '0.1']);
  });

  test("list a schedule's jobs by its name", async () => {
    await run('schedules create given --name yearly -p shop --cron @yearly');
    await run('schedules run yearly -p shop');
    await api.queue(given([]));
    const { jobs } = await run('jobs list -p shop --schedule yearly --json');
    expect(jobs).toMatchObject([{ scheduleId: (await api.get('/api/projects/shop/schedules/yearly')).id }]);
  });

  test('export to the file and in the format that is named, and replace one only with -O', async () => {
    const items = `jobs items ${await api.queue(given([]))}`;
    const read = (name: string) => readFileSync(join(platform.folder, name));
    await run(`${items} -o deep/er/a.JSON.gz`);
    expect(JSON.parse(gunzipSync(read('deep/er/a.JSON.gz')).toString())).toEqual([]);
    expect(await run(`${items} -o -:xml`)).toContain('<items>');
    await run(`${items} -o b.txt:json`);
    await expect(run(`${items} -o b.txt:xml`)).rejects.toThrow('b.txt exists');
    expect(JSON.parse(read('b.txt').toString())).toEqual([]);
    await run(`${items} -O b.txt --format xml`);
    expect(read('b.txt').toString()).toContain('<items>');
    await expect(run(`${items} -o c.pkl`)).rejects.toThrow('no format "pkl"');
    await expect(run(`${items} -o s3://bucket/d.csv`)).rejects.toThrow('goes to a local file');
  });

  test('keep several platforms, and read a secret from standard input as Windows saves it', async () => {
    const token = await run('tokens create ci -p shop --role viewer');
    expect(await run(`login ${api.url}/ --name staging`, { input: `${token}\r\n` })).toContain('as token ci');
    await expect(run('env set KEY=1 -p shop')).rejects.toThrow('needs the role developer');
    await run('env set KEY -p shop --platform local', { input: Buffer.from('\ufeffväl\r\n', 'utf16le') });
    expect(await run('env list -p shop --json')).toEqual({ variables: [{ name: 'KEY', value: 'väl', secret: false }] });
    await expect(run('projects', { env: { DRAGLINE_URL: 'http://127.0.0.1:1' } })).rejects.toThrow(
      'There is no token for',
    );
    await run('login --remove staging');
    expect(await run('schedules create given -p shop --cron @daily --time-zone asia/tokyo --json')).toMatchObject({
      timeZone: 'Asia/Tokyo',
    });
  });
});
