import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { JobSpec } from '../../dispatch/cluster.js';
import { createKubernetesCluster } from '../../k8s/cluster.js';
import { kubernetesOptions } from '../../k8s/options.js';

export interface Call {
  /** Such as `GET nodes` or `DELETE jobs/name`. */
  route: string;
  path: string;
  query: Record<string, string>;
  headers: Record<string, any>;
  body: any;
  port: number | undefined;
}

/** A body, where a `Status` carries its own code, or a function that gives one or answers by itself. */
type Answer = object | ((call: Call, response: ServerResponse) => object | undefined);

export const NAME = 'dragline-job-abc123-2';
export const LABELS = { 'dragline/installation': 'ours', 'dragline/job': 'abc123', 'dragline/attempt': '2' };
export const SPEC: JobSpec = {
  name: NAME,
  jobId: 'abc123',
  attempt: 2,
  project: 'shop',
  spider: 'books',
  tier: 'LARGE',
  token: 'the-token',
  env: { DRAGLINE_URL: 'http://api' },
  secretEnv: { TEMPORAL_API_KEY: 'the-key' },
};

export const status = (code: number, reason: string, message: string) => ({
  kind: 'Status',
  apiVersion: 'v1',
  metadata: {},
  status: 'Failure',
  message,
  reason,
  code,
});
export const list = (items: object[], next?: string) => ({
  kind: 'List',
  metadata: { resourceVersion: '7', continue: next },
  items,
});
export const created = ({ body }: Call) => ({ ...body, metadata: { ...body.metadata, uid: 'new-uid' } });
export const ours = (name: string, rest: any = {}) => ({
  ...rest,
  metadata: {
    name,
    namespace: 'crawl',
    uid: `uid-${name}`,
    labels: LABELS,
    creationTimestamp: '2026-01-02T03:04:05Z',
    ...rest.metadata,
  },
});
export const NOT_FOUND = status(404, 'NotFound', `jobs.batch "${NAME}" not found`);
export const forbidden = (verb: string, resource: string) =>
  status(
    403,
    'Forbidden',
    `${resource} is forbidden: User "system:serviceaccount:crawl:dragline-worker" cannot ${verb} resource "${resource}" in API group "" at the cluster scope`,
  );

export function temporaryFile(content: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'dragline-k8s-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'config'), content);
  return join(folder, 'config');
}

export function kubeconfig(server: string, name = 'test'): string {
  const config = {
    'current-context': name,
    clusters: [{ name, cluster: { server, 'insecure-skip-tls-verify': true } }],
    users: [{ name, user: { token: 'worker-token' } }],
    contexts: [{ name, context: { cluster: name, user: name, namespace: 'crawl' } }],
  };
  return temporaryFile(JSON.stringify(config));
}

/** A cluster whose API server gives each route's answers in turn, and then its last one again. */
export async function clusterAnswering(script: Record<string, Answer | Answer[]>, variables = {}, timeoutMs = 60_000) {
  const calls: Call[] = [];
  const callsTo = (route: string) => calls.filter((call) => call.route === route);
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url!, 'http://server');
    const route = `${request.method} ${pathname.replace(/^\/(api|apis\/[^/]+)\/v1\/(namespaces\/[^/]+\/)?/, '')}`;
    const body = JSON.parse((await text(request)) || 'null');
    const call = {
      route,
      path: pathname,
      query: Object.fromEntries(searchParams),
      headers: request.headers,
      body,
      port: request.socket.remotePort,
    };
    const answers = [script[route] ?? status(405, 'MethodNotAllowed', `unexpected: ${route}`)].flat();
    const answer = answers[callsTo(route).length] ?? answers.at(-1);
    calls.push(call);
    const reply: any = typeof answer === 'function' ? answer(call, response) : answer;
    if (reply) response.writeHead(reply.code ?? 200, { 'content-type': 'application/json' }).end(JSON.stringify(reply));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  const KUBECONFIG = kubeconfig(`http://127.0.0.1:${(server.address() as any).port}`);
  const options = kubernetesOptions({ KUBECONFIG, DRAGLINE_IMAGE: 'dragline:1', ...variables });
  const cluster = await createKubernetesCluster(options, 'ours', { timeoutMs, backoffMs: [1, 1, 1], rewatchMs: 1 });
  return { cluster, calls, callsTo };
}
