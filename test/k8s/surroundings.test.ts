import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { diagnose } from '../../activities/platform/diagnosis.js';
import { identify } from '../../embedded/process-identity.js';
import { createKubernetesCluster } from '../../k8s/cluster.js';
import { ExecPlugin } from '../../k8s/exec-plugin.js';
import { kubernetesOptions } from '../../k8s/options.js';
import { serve } from '../platform/support.js';
import { clusterAnswering, forbidden, list, NAME, ours, temporaryFile } from './api-server.js';

const nodeWith = (ready: string) => ({
  metadata: { name: 'a' },
  status: { conditions: [{ type: 'Ready', status: ready }] },
});

describe('quotas', () => {
  const quota = (name, hard, spec = {}) => ({
    metadata: { name },
    spec,
    status: { hard, used: { 'limits.cpu': '500m' } },
  });
  const ofClass = (operator, ...values) => ({
    scopeSelector: { matchExpressions: [{ scopeName: 'PriorityClass', operator, values }] },
  });
  const snapshot = async (answer) => {
    const script = { 'GET nodes': list([nodeWith('True')]), 'GET pods': list([]), 'GET resourcequotas': answer };
    return (await clusterAnswering(script, { DRAGLINE_JOB_PRIORITY_CLASS: 'low' })).cluster.snapshot();
  };

  it("are in a snapshot as far as they concern a job's pod", async () => {
    const { quotas } = await snapshot(
      list([
        quota('all', { 'limits.cpu': '2', memory: '1Gi', services: '0' }),
        quota('low', { 'count/jobs.batch': '1k' }, ofClass('In', 'low')),
        quota('others', { pods: '0' }, ofClass('NotIn', 'low')),
        quota('best-effort', { pods: '0' }, { scopes: ['BestEffort'] }),
      ]),
    );
    expect(quotas).toEqual([
      { name: 'all', resource: 'limits.cpu', measure: 'cpuLimit', hard: 2000, used: 500 },
      { name: 'all', resource: 'memory', measure: 'memoryRequest', hard: 2 ** 30, used: 0 },
      { name: 'low', resource: 'count/jobs.batch', measure: 'count', hard: 1000, used: 0 },
    ]);
  });

  it('are done without by a worker that may not list them', async () => {
    expect((await snapshot(forbidden('list', 'resourcequotas'))).nodes).toHaveLength(1);
  });
});

describe('a running pod that has gone silent', () => {
  const lease = (ageMs) => () => ({ spec: { leaseDurationSeconds: 40, renewTime: new Date(Date.now() - ageMs) } });

  it.each([
    ['is not Ready', [nodeWith('Unknown')], forbidden('get', 'leases'), 'interrupted', 'node_lost'],
    ['is gone', [], lease(0), 'interrupted', 'node_lost'],
    ['still counts as Ready, with an overdue lease', [nodeWith('True')], lease(17_000), 'interrupted', 'node_lost'],
    ['is well', [nodeWith('True')], lease(-60_000), 'failed', 'hung'],
  ])('on a node that %s', async (_, nodes, leaseAnswer, kind, reason) => {
    const status = { phase: 'Running', containerStatuses: [{ name: 'crawl', state: { running: {} } }] };
    const pods = list([ours('pod', { spec: { nodeName: 'a' }, status })]);
    const { cluster } = await clusterAnswering({
      'GET pods': pods,
      'GET nodes': list(nodes),
      'GET leases/a': leaseAnswer,
    });
    const state = await cluster.inspectJob(NAME, { silent: true });
    const outcome = diagnose({
      silence: 'heartbeat',
      state,
      hold: undefined,
      seenLately: false,
      startDeadlineSeconds: 1,
    });
    expect(outcome).toMatchObject({ kind, reason });
  });
});

describe("a kubeconfig's user", () => {
  /** `files` lie beside the kubeconfig. The server refuses the token `revoked`. */
  async function signedIn(user: object, files: Record<string, string>, timeoutMs = 60_000) {
    const tokens: unknown[] = [];
    const server = await serve(({ headers }, response) => {
      tokens.push(headers.authorization);
      response.writeHead(headers.authorization === 'Bearer revoked' ? 401 : 200).end('{"items":[]}');
    });
    const KUBECONFIG = temporaryFile(
      JSON.stringify({
        'current-context': 'c',
        clusters: [{ name: 'c', cluster: { server, 'insecure-skip-tls-verify': true } }],
        users: [{ name: 'c', user }],
        contexts: [{ name: 'c', context: { cluster: 'c', user: 'c' } }],
      }),
    );
    const write = (name, text) => writeFileSync(join(dirname(KUBECONFIG), name), text, { mode: 0o755 });
    for (const [name, text] of Object.entries(files)) write(name, text);
    const options = kubernetesOptions({ KUBECONFIG, DRAGLINE_IMAGE: 'dragline:1' });
    const cluster = await createKubernetesCluster(options, 'ours', { timeoutMs, backoffMs: [], rewatchMs: 1 });
    return { cluster, tokens, write };
  }

  it('sends the token in its tokenFile, and the next one once that is rotated', async () => {
    const { cluster, tokens, write } = await signedIn({ tokenFile: 'token' }, { token: 'first\n' });
    await cluster.listJobs();
    write('token', 'second');
    await cluster.listJobs();
    expect(tokens).toEqual(['Bearer first', 'Bearer second']);
  });

  it("keeps its plugin's token until the server refuses it", async () => {
    const plugin = (token) =>
      `#!/bin/sh\ncase $KUBERNETES_EXEC_INFO in *ExecCredential*) echo '{"status":{"token":"${token}"}}';; esac`;
    const { cluster, tokens, write } = await signedIn({ exec: { command: './plugin' } }, { plugin: plugin('revoked') });
    await expect(cluster.listJobs()).rejects.toMatchObject({ code: 'forbidden' });
    for (const token of ['good', 'unasked']) {
      write('plugin', plugin(token));
      await cluster.listJobs();
    }
    expect(tokens).toEqual(['Bearer revoked', 'Bearer good', 'Bearer good']);
  });

  it('has a call fail in time when its plugin hangs', async () => {
    const { cluster } = await signedIn({ exec: { command: 'sleep', args: ['5'] } }, {}, 50);
    await expect(cluster.listJobs()).rejects.toThrow('credential plugin gives no answer');
  });

  it('ends a plugin that hangs, with what it has started', async () => {
    const file = temporaryFile('');
    const exec = { command: 'sh', args: ['-c', `sleep 100 & echo $! >${file}; wait`] };
    await expect(new ExecPlugin(exec, {} as any, 1000).credential()).rejects.toThrow('no answer within 1 s');
    await vi.waitFor(() => expect(identify(Number(readFileSync(file, 'utf8')))).toBeUndefined(), 60_000);
  });
});
