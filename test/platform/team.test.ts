import { createHmac } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { sql } from 'drizzle-orm';
import { SMTPServer } from 'smtp-server';
import { afterAll, describe, expect, test } from 'vitest';
import { connect, rows } from '../../db/database.js';
import { freePort } from '../../embedded/ports.js';
import { crawl, MailSender, Spider } from '../../index.js';
import { until } from '../support/platform-client.js';
import { given, projectBundle, serve, startSite, usePlatform } from './support.js';

const mails: { to: string[]; content: string }[] = [];
const smtp = new SMTPServer({
  authOptional: true,
  disabledCommands: ['STARTTLS'],
  disableReverseLookup: true,
  async onData(stream: any, session: any, done: () => void) {
    mails.push({ to: session.envelope.rcptTo.map(({ address }: any) => address), content: await text(stream) });
    done();
  },
});
const smtpPort = () => smtp.server.address().port;

const platform = usePlatform(
  { DRAGLINE_WEBHOOK_NETWORKS: '127.0.0.0/8', OF_THE_PLATFORM: 'private' },
  async ({ env }) => {
    await new Promise((resolve) => smtp.listen(0, '127.0.0.1', resolve));
    env.SMTP_URL = `smtp://127.0.0.1:${smtpPort()}`;
  },
);
const { api } = platform;
afterAll(() => smtp.close());

async function dumpDatabase() {
  const { db, close } = connect(platform.databaseUrl);
  const tables = await rows<{ name: string }>(
    db,
    sql`select tablename as name from pg_tables where schemaname = 'public'`,
  );
  const dump = await Promise.all(
    tables.map(({ name }) => rows(db, sql`select t::text from ${sql.identifier(name)} t`)),
  );
  await close();
  return JSON.stringify(dump);
}

/** A workflow's history, with its payloads decoded. */
async function historyText(workflowId: string) {
  const history = await platform.temporal('workflow', 'show', '-w', workflowId, '--no-json-shorthand-payloads');
  return JSON.stringify(history, (name, value) => (name === 'data' ? Buffer.from(value, 'base64').toString() : value));
}

describe('variables', () => {
  test('come from the nearest scope, and not from the environment of the platform', async () => {
    const site = await startSite(1);
    await api.deploy('scopes', await projectBundle());
    const base = '/api/projects/scopes';
    const args = { site: site.url, show: 'A,B,C,D,OF_THE_PLATFORM,DRAGLINE_ADMIN_TOKEN' };
    await api.post(`${base}/schedules`, {
      name: 's',
      spider: 'tell',
      cron: '@yearly',
      args,
      env: { C: 'schedule', D: 'schedule' },
    });
    for (const name of 'ABCD') await api.ok('PUT', `${base}/env/${name}`, { value: 'project' });
    for (const name of 'BCD') await api.ok('PUT', `${base}/env/${name}?spider=tell`, { value: 'spider' });
    const [scheduled, direct] = await Promise.all([
      api.ended((await api.post(`${base}/schedules/s/run`)).id),
      api.run({ project: 'scopes', spider: 'tell', args, env: { D: 4 } }),
    ]);
    const unseen = { OF_THE_PLATFORM: null, DRAGLINE_ADMIN_TOKEN: null };
    expect(await api.items(scheduled.id)).toEqual([
      { A: 'project', B: 'spider', C: 'schedule', D: 'schedule', ...unseen },
    ]);
    expect(await api.items(direct.id)).toEqual([{ A: 'project', B: 'spider', C: 'spider', D: '4', ...unseen }]);

    await api.ok('DELETE', `${base}/schedules/s`);
    const again = await api.ended((await api.post(`/api/jobs/${scheduled.id}/rerun`)).id);
    expect(await api.items(again.id)).toEqual(await api.items(scheduled.id));
  });

  test('that are secret reach the spider, and no reply, log, workflow history or database dump', async () => {
    const value = 'pass word/UNMISTAKABLE';
    const site = await startSite(1);
    await api.deploy('vault', await projectBundle());
    const replies = [await api.ok('PUT', '/api/projects/vault/env/API_KEY', { value, secret: true })];
    const jobs = await Promise.all(
      ['tell', 'crash', 'unloadable'].map((spider) =>
        api.run({ project: 'vault', spider, args: { site: site.url, fail: 'yes' } }),
      ),
    );
    const [told, crashed, broken] = jobs;
    expect(await api.items(told.id)).toEqual([{ keyLength: value.length }]);
    const log = (await api.logs(told.id)).map(({ message }) => message).join('\n');
    for (const line of ['the key is [secret]', "{ key: '[secret]' }", 'raw [secret]', 'failed with [secret]'])
      expect(log).toContain(line);
    expect([crashed.error, broken.error]).toEqual([
      expect.stringContaining('about to crash [secret]'),
      expect.stringContaining('cannot be built [secret]'),
    ]);

    for (const path of ['/api/projects/vault/env', '/api/projects/vault/activity', `/api/jobs/${told.id}/requests`])
      replies.push(await api.get(path));
    const histories = await Promise.all(jobs.map(({ workflowId }) => historyText(workflowId)));
    expect(histories[0]).toContain('vault');
    const everything = JSON.stringify([replies, jobs, log, histories, platform.up.output, await dumpDatabase()]);
    expect(everything).toContain('?key=[secret]');
    expect(everything).not.toContain('UNMISTAKABLE');
  });

  test('that were secret stay masked in a job that resumes after they have changed', async () => {
    const site = await startSite(1, 0);
    await api.deploy('rotation', await projectBundle());
    const path = '/api/projects/rotation/env/API_KEY';
    await api.ok('PUT', path, { value: 'the-old-key', secret: true });
    const id = await api.queue({ project: 'rotation', spider: 'tell', args: { site: site.url } });
    await until(async () => (await dumpDatabase()).includes('key=the-old-key'));
    await api.post(`/api/jobs/${id}/stop`);
    await api.ok('PUT', path, { value: 'new-key' });
    site.release();
    await api.post(`/api/jobs/${id}/resume`);
    expect((await api.ended(id)).attempt).toBe(2);
    // The stored start request, and the one with the new key, which is another.
    expect(await api.items(id)).toEqual([{ keyLength: 7 }, { keyLength: 7 }]);
    const stored = await dumpDatabase();
    expect(stored).toContain(`${site.url}/0?key=[secret]`);
    expect(stored).not.toContain('the-old-key');
  });
});

describe('a schedule', () => {
  const path = '/api/projects/shop/schedules';
  const jobsOf = async ({ id }: any) => (await api.get(`/api/jobs?schedule=${id}`)).jobs;

  test('makes no job while its last has not ended, is paused in Temporal too, and is put back if it is lost there', async () => {
    await api.ok('PATCH', '/api/projects/shop/spiders/walk', { maxRunningJobs: 0 });
    const schedule = await api.post(path, { spider: 'walk', cron: '* * * * * *', timeZone: 'Asia/Kolkata' });
    expect(schedule.nextRuns).toHaveLength(5);
    await until(async () => (await api.get(`${path}/${schedule.id}`)).lastTick?.skipped?.includes('is still IN_QUEUE'));
    expect((await api.post(`${path}/${schedule.id}/pause`)).nextRuns).toEqual([]);
    expect(await jobsOf(schedule)).toHaveLength(1);

    const installation = (await api.post('/api/dispatch')).workflowId.replace('dispatcher-', '');
    const copy = (command: string) =>
      platform.temporal('schedule', command, '-s', `schedule-${installation}-${schedule.id}`);
    expect((await copy('describe')).schedule.state.paused).toBe(true);
    await copy('delete');
    await until(async () => {
      await platform.temporal('workflow', 'signal', '-w', `drift-${installation}`, '--name', 'wake');
      return (await copy('describe').catch(() => undefined))?.schedule.state.paused;
    });
  });

  test('may store only the items that its earlier jobs did not', async () => {
    await api.post(path, {
      name: 'news',
      spider: 'given',
      cron: '@yearly',
      onlyNewItems: true,
      args: { items: [{ a: 1, b: 2 }, { a: 2 }] },
    });
    const run = async () => api.items((await api.ended((await api.post(`${path}/news/run`)).id)).id);
    expect(await run()).toEqual([{ a: 1, b: 2 }, { a: 2 }]);
    await api.ok('PATCH', `${path}/news`, { args: { items: [{ b: 2, a: 1 }, { a: 3 }] } });
    expect(await run()).toEqual([{ a: 3 }]);
  });
});

describe('notifications', () => {
  test('go by mail with the stats, and a webhook to a private address is refused', async () => {
    await api.deploy('mailed', await projectBundle());
    await api.post('/api/projects/mailed/webhooks', { email: 'team@example.test', events: ['job.flagged'] });
    await api.run(given([{ a: 1 }], { project: 'mailed', settings: { EXPECT_MIN_ITEMS: 2 } }));
    const mail = await until(() => mails.find(({ to }) => to[0] === 'team@example.test'));
    expect(mail.content).toMatch(
      /Subject: mailed\/given is flagged[\s\S]*at least 2 are expected[\s\S]*item_scraped_count: 1/,
    );
    expect((await api.call('POST', '/api/projects/mailed/webhooks', { url: 'http://[::1]/' })).body.detail).toContain(
      'DRAGLINE_WEBHOOK_NETWORKS',
    );
  });

  test('can be sent by a spider, whose text cannot add a header', async () => {
    class Mailing extends Spider {
      name = 'mailing';
      closed = () =>
        MailSender.fromCrawler(this.crawler).send({
          to: 'ops@example.test',
          subject: 'Done\r\nBcc: other@example.test',
          body: 'All well',
        });
    }
    await crawl(Mailing, { settings: { MAIL_HOST: '127.0.0.1', MAIL_PORT: smtpPort(), LOG_ENABLED: false } });
    expect(mails.at(-1)).toMatchObject({ to: ['ops@example.test'], content: expect.stringContaining('All well') });
    expect(mails.at(-1)!.content).not.toMatch(/^Bcc:/m);
  });
});

test('across a restart a schedule fires once per tick, and a signed webhook reaches a receiver that was down', async () => {
  await api.deploy('steady', await projectBundle());
  const base = '/api/projects/steady';
  await api.ok('PATCH', base, { maxRunningJobs: 0 });
  const port = await freePort('127.0.0.1');
  const hook = await api.post(`${base}/webhooks`, { url: `http://127.0.0.1:${port}/hook` });
  const stopped = await api.queue(given([], { project: 'steady' }));
  await api.post(`/api/jobs/${stopped}/stop`);
  await until(async () =>
    (await api.get(`${base}/webhooks/${hook.id}/deliveries`)).deliveries[0]?.error?.includes('ECONNREFUSED'),
  );

  const schedule = await api.post(`${base}/schedules`, { spider: 'given', cron: '*/2 * * * * *', allowOverlap: true });
  await until(async () => (await api.get(`${base}/schedules/${schedule.id}`)).lastTick);
  await platform.up.end();
  const received: { headers: any; body: string }[] = [];
  await serve(async (request, response) => {
    received.push({ headers: request.headers, body: await text(request) });
    response.end();
  }, port);
  await platform.start();
  const restartedAt = Date.now();

  const { db, close } = connect(platform.databaseUrl);
  const ticks = await until(async () => {
    const made = await rows<{ key: string }>(
      db,
      sql`select idempotency_key as key from jobs where schedule_id = ${schedule.id} order by seq`,
    );
    const times = made.map(({ key }) => Date.parse(key.slice(-20)));
    return times.at(-1)! > restartedAt && times;
  });
  await close();
  expect(ticks).toEqual(ticks.map((_, index) => ticks[0]! + index * 2000));

  const { headers, body } = await until(() => received[0]);
  expect(JSON.parse(body)).toMatchObject({
    event: 'job.stopped',
    job: { id: stopped, project: 'steady', status: 'STOPPED', stats: {} },
  });
  const hmac = createHmac('sha256', Buffer.from(hook.secret.slice(6), 'base64')).update(
    `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`,
  );
  expect(headers['webhook-signature']).toBe(`v1,${hmac.digest('base64')}`);
});
