import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, type TestContext, test } from 'vitest';
import { freePort } from '../../embedded/ports.js';
import { DIRECT_TIMEOUT_SECONDS } from '../../protocol/heartbeat.js';
import { pagesOf, projectBundle, serve, startSite } from '../platform/support.js';
import { ADMIN_TOKEN, crawlPids, startCommand, temporalCli } from '../support/platform.js';
import { Api } from '../support/platform-client.js';
import { removeFolder, scratchFolder, startTestPostgres, startTestTemporal } from '../support/platform-services.js';

/** Longer than any timeout that is not meant to outlast an outage. A job rides out up to 90. */
const OUTAGE_SECONDS = Number(process.env.OUTAGE_SECONDS ?? DIRECT_TIMEOUT_SECONDS + 10);
const TEMPORAL_KEY = 'the-key-to-the-whole-namespace';

let temporal: Awaited<ReturnType<typeof startTestTemporal>>;
beforeAll(async () => {
  temporal = await startTestTemporal();
});
afterAll(() => temporal.stop());

/** An API and a worker as processes of their own. With `proxied`, jobs reach the API through an HTTP/1 proxy. */
async function startParts({ onTestFinished }: TestContext, proxied = false) {
  const folder = scratchFolder();
  const [postgres, port] = await Promise.all([startTestPostgres(), freePort('127.0.0.1')]);
  const api = new Api(`http://127.0.0.1:${port}`, ADMIN_TOKEN);
  const proxyUrl = await serve(
    (incoming, response) => {
      const { url, method, headers } = incoming;
      const outgoing = request(api.url + url, { method, headers }, (reply) =>
        reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
      );
      incoming.pipe(outgoing).on('error', () => response.destroy());
    },
    0,
    onTestFinished,
  );
  const env = {
    DATABASE_URL: postgres.url,
    TEMPORAL_ADDRESS: temporal.address,
    TEMPORAL_API_KEY: TEMPORAL_KEY,
    TEMPORAL_TLS: 'false',
    DRAGLINE_JOB_API_URL: proxied ? proxyUrl : api.url,
  };
  const commands: ReturnType<typeof startCommand>[] = [];
  const ids: string[] = [];
  onTestFinished(async () => {
    await Promise.all(commands.map((command) => command.end('SIGKILL')));
    for (const pid of ids.flatMap(crawlPids)) process.kill(pid, 'SIGKILL');
    await postgres.stop();
    removeFolder(folder);
  });
  async function start(...args: string[]) {
    const command = startCommand(folder, args, env);
    commands.push(command);
    await command.printed(/is ready/);
    return command;
  }
  const startApi = () => start('api', '--port', String(port));
  const server = await startApi();
  await start('worker');
  await api.deploy('shop', await projectBundle());

  async function midway() {
    const site = await startSite(13, 4, onTestFinished);
    const id = await api.queue(site.job({ tier: 'TINY' }));
    ids.push(id);
    await api.jobWhen(id, ({ itemCount }) => itemCount >= 4);
    return { id, site, pid: crawlPids(id)[0]! };
  }
  return { api, server, startApi, midway };
}

/** Who ended the first attempt's activity: the API's watch, or Temporal's far longer timeout. */
async function failureOf(id: string) {
  const { events } = await temporalCli(temporal.address, 'workflow', 'show', '-w', `job-${id}-1`);
  const failed = events.find((event: any) => event.activityTaskFailedEventAttributes);
  return failed?.activityTaskFailedEventAttributes.failure.applicationFailureInfo.type;
}

test.concurrent.for([
  ['is killed', false],
  ['is killed behind a proxy that passes no gRPC', true],
] as const)('an API that %s and stays down costs no attempt, but that of a job that froze', async ([, proxied], t) => {
  const { api, server, startApi, midway } = await startParts(t, proxied);
  const [healthy, frozen] = await Promise.all([midway(), midway()]);
  const given = readFileSync(`/proc/${healthy.pid}/environ`, 'utf8');
  t.expect(given).not.toContain(TEMPORAL_KEY);
  t.expect(given).not.toContain(temporal.address);

  await server.end('SIGKILL');
  process.kill(frozen.pid, 'SIGSTOP');
  await sleep(OUTAGE_SECONDS * 1000);
  await startApi();
  await api.jobWhen(frozen.id, ({ attempts }) => attempts[0].reason === 'hung');
  t.expect(await failureOf(frozen.id)).toBe('Silent');

  healthy.site.release();
  t.expect(await api.ended(healthy.id)).toMatchObject({ status: 'COMPLETED', attempt: 1 });
  t.expect(pagesOf(await api.items(healthy.id))).toEqual(healthy.site.all);
});

test.concurrent('an API that hangs blames no job when it wakes, and then notices one that freezes', async (t) => {
  const { api, server, midway } = await startParts(t);
  const [healthy, frozen] = await Promise.all([midway(), midway()]);
  server.child.kill('SIGSTOP');
  await sleep(OUTAGE_SECONDS * 1000);
  server.child.kill('SIGCONT');

  process.kill(frozen.pid, 'SIGSTOP');
  await api.jobWhen(frozen.id, ({ attempt }) => attempt === 2);
  t.expect(await failureOf(frozen.id)).toBe('Silent');
  for (const [{ id, site }, attempt] of [
    [healthy, 1],
    [frozen, 2],
  ] as const) {
    site.release();
    t.expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', attempt });
    t.expect(pagesOf(await api.items(id))).toEqual(site.all);
  }
});
