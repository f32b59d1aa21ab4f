import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { clusterAnswering, forbidden, list, NAME, ours, status } from './api-server.js';

const tooMany = (retryAfter: string) => (_, response) =>
  void response.writeHead(429, { 'retry-after': retryAfter }).end('Too many requests, please try again later.\n');
const hangUp = (_, response) => void response.destroy();
const jobs = list([ours(NAME)]);

it("sends the kubeconfig's token to its context's namespace, over one connection, and reads a compressed reply", async () => {
  const compressed = (_, response) =>
    void response.setHeader('content-encoding', 'gzip').end(gzipSync(JSON.stringify(jobs)));
  const { cluster, calls } = await clusterAnswering({ 'GET jobs': compressed });
  await cluster.listJobs();
  expect(await cluster.listJobs()).toEqual([
    { name: NAME, jobId: 'abc123', attempt: 2, createdAt: Date.UTC(2026, 0, 2, 3, 4, 5) },
  ]);
  expect(calls[1]).toMatchObject({
    path: '/apis/batch/v1/namespaces/crawl/jobs',
    query: { labelSelector: 'dragline/installation=ours' },
    headers: { authorization: 'Bearer worker-token' },
    port: calls[0].port,
  });
});

it.each([
  ['a 429 in plain text', tooMany('0')],
  ['a 500', status(500, 'InternalError', 'etcdserver: leader changed')],
  ['a 504', status(504, 'Timeout', 'request did not complete within the allotted timeout')],
  ['a dropped connection', hangUp],
  ['half a reply', (_, response) => void response.end('{"items": [')],
])('tries again after %s, and calls it passing if it goes on', async (_, fault) => {
  const recovering = await clusterAnswering({ 'GET jobs': [fault, fault, jobs] });
  expect(await recovering.cluster.listJobs()).toHaveLength(1);
  const failing = await clusterAnswering({ 'GET jobs': fault });
  await expect(failing.cluster.listJobs()).rejects.toMatchObject({ code: 'unavailable', passing: true });
  expect(failing.calls).toHaveLength(4);
});

it('waits as long as Retry-After says', async () => {
  const { cluster } = await clusterAnswering({ 'GET jobs': [tooMany('1'), jobs] });
  const start = performance.now();
  await cluster.listJobs();
  expect(performance.now() - start).toBeGreaterThan(900);
});

it('gives up on a server that never finishes its answer', async () => {
  const { cluster } = await clusterAnswering({ 'GET jobs': (_, response) => void response.write('{') }, {}, 50);
  const message = expect.stringMatching(
    /^Cannot reach Kubernetes at http:.* to list jobs in namespace crawl: no answer within/,
  );
  await expect(cluster.listJobs()).rejects.toMatchObject({ passing: true, message });
});

it.each([
  [forbidden('list', 'nodes'), /cannot list resource "nodes".*Grant the worker "list" on "nodes" with a ClusterRole/],
  [status(401, 'Unauthorized', 'Unauthorized'), /Unauthorized. Renew the worker's token/],
])(
  'names the cause and the fix of a lasting refusal, and does not repeat the request (%#)',
  async (refusal, message) => {
    const { cluster, calls } = await clusterAnswering({ 'GET nodes': refusal });
    const error = await cluster.snapshot().catch((thrown) => thrown);
    expect(error.passing).toBe(false);
    expect(error.holdReason).toEqual({ code: 'cluster_forbidden', message: expect.stringMatching(message) });
    expect(calls).toHaveLength(1);
  },
);

it('reads past an empty page, and starts a list again when its token has expired', async () => {
  const job = (attempt: number) => ours(`dragline-job-a-${attempt}`);
  const expired = status(410, 'Expired', 'The provided continue parameter is too old');
  const pages = [list([job(1)], 'a'), expired, list([job(2)], 'b'), list([], 'c'), list([job(3)], '')];
  const { cluster, calls } = await clusterAnswering({ 'GET jobs': pages });
  expect((await cluster.listJobs()).map(({ attempt }) => attempt)).toEqual([2, 3]);
  expect(calls.map(({ query }) => query.continue)).toEqual([undefined, 'a', undefined, 'b', 'c']);
});

it('goes on watching for failed pods after a refusal and a dropped connection', async () => {
  const event = `${JSON.stringify({ type: 'ADDED', object: ours('pod') })}\n`;
  const inPieces = (_, response) => void response.write(event.slice(0, 20), () => response.write(event.slice(20)));
  const { cluster, calls } = await clusterAnswering({ 'GET pods': [forbidden('watch', 'pods'), hangUp, inPieces] });
  const listener = vi.fn();
  onTestFinished(cluster.onExit!(listener));
  await vi.waitFor(() => expect(listener.mock.calls).toEqual([[NAME]]), 60_000);
  expect(calls[2].query).toMatchObject({ watch: 'true', fieldSelector: 'status.phase=Failed' });
});
