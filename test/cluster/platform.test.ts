import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { loadCredentials } from '../../k8s/credentials.js';
import { kubernetesOptions } from '../../k8s/options.js';
import { Transport } from '../../k8s/transport.js';
import { temporalCli } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { expectEveryItemOnce, PROJECT, startSite } from './crawl.js';
import { startPlatformOutside } from './outside.js';

const { folder, sandbox, env, api, startWorker, stop } = await startPlatformOutside();
beforeAll(() => api.deploy('site', PROJECT).then(() => {}));
afterAll(stop);

/** A job that is stopped when the test ends, so that it is in no later test's way. */
async function queue(job: object) {
  const id = await api.queue(job);
  onTestFinished(async () => void (await api.call('POST', `/api/jobs/${id}/stop`)));
  return id;
}

const objectsOf = async (id: string, kinds: string) =>
  (await sandbox.get(kinds, `--selector=dragline/job=${id}`)).items;
const midway = (id: string) => api.jobWhen(id, (job) => job.itemCount > 300);
const heldFor = async (id: string, code: string) =>
  (await api.jobWhen(id, (job) => job.holdReason?.code === code)).holdReason.message;
const reasons = (job) => job.attempts.map(({ reason }) => reason);

describe('a crawl in a pod', () => {
  beforeEach(async () => void (await startWorker()));

  it('completes at TINY in one attempt, and leaves nothing in the cluster', async () => {
    const id = await queue((await startSite(sandbox.host)).job);
    expect(await expectEveryItemOnce(api, id)).toMatchObject({ attempt: 1, tier: 'TINY' });
    await until(async () => (await objectsOf(id, 'job,pod,secret')).length === 0);
  });

  it('runs as three pods, and loses nothing when one of them is deleted midway', async () => {
    const site = await startSite(sandbox.host, { gated: true });
    const id = await queue({ ...site.job, workers: 3, settings: { SPLIT_BY: 'request' } });
    await midway(id);
    const isWhole = ({ crew }) => crew.filter(({ state }) => state !== 'starting').length === 3;
    const { attempt, crew } = await api.jobWhen(id, isWhole);
    const names = (await objectsOf(id, 'job')).map(({ metadata }) => metadata.name);
    expect(names.sort()).toEqual([1, 2, 3].map((number) => `dragline-job-${id}-${number}`));
    const victim = crew.find(({ state }) => state === 'crawling').attempt;
    await sandbox.kubectl('delete', 'pod', `--selector=dragline/job=${id},dragline/attempt=${victim}`);
    await api.jobWhen(id, (job) => job.attempt > attempt && isWhole(job));
    site.open();
    const job = await expectEveryItemOnce(api, id);
    expect(job.history.map(({ status }) => status)).toEqual(['IN_QUEUE', 'WAITING', 'RUNNING', 'COMPLETED']);
    expect(job.attempts[victim - 1]).toMatchObject({ outcome: 'interrupted', reason: 'shutdown' });
    await until(async () => (await objectsOf(id, 'job,pod,secret')).length === 0);
  });

  it('resumes after its pod is deleted, and counts that as no failure', async () => {
    const site = await startSite(sandbox.host, { gated: true });
    const id = await queue(site.job);
    await midway(id);
    await sandbox.kubectl('delete', 'pod', `--selector=dragline/job=${id},dragline/attempt=1`);
    site.open();
    const job = await expectEveryItemOnce(api, id);
    expect(job.attempts).toMatchObject([{ outcome: 'interrupted', reason: 'shutdown' }, { outcome: 'finished' }]);
  });

  it("resumes one tier up after the kernel's OOM kill", async () => {
    const site = await startSite(sandbox.host, { gated: true });
    const id = await queue({ ...site.job, maxTier: 'SMALL' });
    await midway(id);
    site.open('<hr id="fill-memory">');
    const job = await expectEveryItemOnce(api, id);
    expect([job.tier, reasons(job)]).toEqual(['XSMALL', ['oom_killed', 'finished']]);
  });

  it("stops by itself before the kernel's OOM kill when it leaks", async () => {
    const { job: wanted } = await startSite(sandbox.host);
    const id = await queue({ ...wanted, maxTier: 'LARGE', args: { ...wanted.args, leak: 100_000 } });
    const job = await expectEveryItemOnce(api, id);
    expect(new Set(reasons(job))).toEqual(new Set(['memusage_exceeded', 'finished']));
  });
});

describe('a worker that is killed while it creates a Job', () => {
  /** A kubeconfig for a relay to the real API server, which calls `crash` in place of one answer. */
  async function relayThatCrashesAfter(resource: string, crash: () => Promise<unknown>) {
    const transport = new Transport(loadCredentials(kubernetesOptions(env).credentials));
    const server = createServer(async (request, response) => {
      const { method, url } = request as { method: string; url: string };
      if (url.includes('watch=true')) return;
      const { status, body } = await transport.send(method, url, JSON.parse((await text(request)) || 'null'), 30_000);
      if (method === 'POST' && url.endsWith(resource)) await crash();
      response.writeHead(status).end(body);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const config = JSON.parse(readFileSync(env.KUBECONFIG, 'utf8'));
    config.clusters[0].cluster = {
      server: `http://127.0.0.1:${(server.address() as any).port}`,
      'insecure-skip-tls-verify': true,
    };
    writeFileSync(join(folder, 'relay'), JSON.stringify(config));
    return join(folder, 'relay');
  }

  it.each(['jobs', 'secrets'])('leaves one Job and one crawl, when it dies after the POST to %s', async (resource) => {
    const doomed = await startWorker({
      KUBECONFIG: await relayThatCrashesAfter(resource, () => doomed.end('SIGKILL')),
    });
    const site = await startSite(sandbox.host, { gated: true });
    const id = await queue(site.job);
    await doomed.done;
    const [first] = await objectsOf(id, 'job');

    await startWorker();
    await midway(id);
    const objects = await objectsOf(id, 'job,pod,secret');
    expect(objects.map(({ kind }) => kind)).toEqual(['Job', 'Pod', 'Secret']);
    expect(objects[0].metadata.uid).toBe(first.metadata.uid);
    site.open();
    expect(reasons(await expectEveryItemOnce(api, id))).toEqual(['finished']);
    const workflows = await temporalCli(
      env.TEMPORAL_ADDRESS,
      'workflow',
      'list',
      '--query',
      `WorkflowId STARTS_WITH "job-${id}"`,
    );
    expect(workflows).toHaveLength(1);
  });
});

describe('a job that cannot start', () => {
  const job = { project: 'site', spider: 'pages', args: { site: 'http://site.invalid' } };

  it('says that two nodes with 1Gi free each are no room, until a cordoned one is opened', async () => {
    const role = sandbox.namespace;
    const node = (suffix: string, memory: string, spec?) =>
      sandbox.fakeNode(`${role}-${suffix}`, role, { memory }, spec);
    await startWorker({ SPIDER_NODE_ROLE: role, DEDICATED_SPIDER_NODES: 'true', DISPATCH_RETRY_DELAY: '1' });
    const id = await queue(job);
    expect(await heldFor(id, 'no_nodes')).toContain(`kubectl label node NAME role=${role}`);

    const containers = [{ resources: { requests: { memory: '3Gi' } } }];
    await sandbox.apply(
      ...['a', 'b'].map((suffix) =>
        sandbox.otherPod(`filler-${suffix}`, { nodeName: `${role}-${suffix}`, containers }),
      ),
    );
    await sandbox.apply(node('a', '4Gi'), node('b', '4Gi'), node('c', '64Gi', { unschedulable: true }));
    onTestFinished(async () => void (await sandbox.kubectl('delete', 'node', `--selector=role=${role}`)));
    await until(async () => (await api.get('/api/cluster')).nodes.length === 2);
    const message = `LARGE needs 1152Mi of memory, and the roomiest node, ${role}-a, has 1Gi free`;
    await api.jobWhen(id, ({ holdReason }) => holdReason?.message === message);
    expect((await api.get('/api/cluster')).excludedNodes).toEqual([{ name: `${role}-c`, reason: 'cordoned' }]);

    await sandbox.kubectl('uncordon', `${role}-c`);
    await until(async () => (await objectsOf(id, 'pod'))[0]?.spec.nodeName === `${role}-c`);
  });

  it('shows a bad image as its cause, while it waits and when it has ended', async () => {
    await startWorker({ DRAGLINE_IMAGE: 'localhost/dragline-no-such-image:1', JOB_START_DEADLINE: '10' });
    const id = await queue(job);
    expect(await heldFor(id, 'image_pull')).toContain('dragline-no-such-image');
    expect(await api.ended(id, 300_000)).toMatchObject({
      status: 'ERROR',
      error: expect.stringMatching(/JOB_START_DEADLINE.*The image cannot be pulled.*dragline-no-such-image/),
    });
    await until(async () => (await objectsOf(id, 'job,pod,secret')).length === 0);
  });

  it('shows a revoked permission on the job, the cycle and the cluster, and starts once it is back', async () => {
    await startWorker({ DISPATCH_RETRY_DELAY: '1' });
    await sandbox.revokeNodes();
    onTestFinished(async () => void (await sandbox.restoreRbac()));
    const { message } = await until(async () => (await api.get('/api/cluster')).problem);
    expect(message).toContain('Grant the worker "list" on "nodes"');
    const id = await queue((await startSite(sandbox.host)).job);
    expect(await heldFor(id, 'cluster_forbidden')).toBe(message);
    expect(JSON.stringify(await api.get('/api/dispatch/cycles?limit=2'))).toContain(JSON.stringify(message));

    await sandbox.restoreRbac();
    await api.post('/api/dispatch');
    await api.jobWhen(id, ({ status }) => status === 'RUNNING');
  });
});

describe('a worker that starts', () => {
  it('removes a Job whose attempt ended while no worker ran', async () => {
    const worker = await startWorker();
    const id = await queue((await startSite(sandbox.host, { gated: true })).job);
    await midway(id);
    await worker.end();
    await temporalCli(env.TEMPORAL_ADDRESS, 'workflow', 'terminate', '--workflow-id', `job-${id}-1`);
    await api.post(`/api/jobs/${id}/stop`);
    expect(await objectsOf(id, 'job')).toHaveLength(1);

    await startWorker();
    await until(async () => (await objectsOf(id, 'job,pod,secret')).length === 0);
    expect((await api.ended(id)).status).toBe('STOPPED');
  });
});
