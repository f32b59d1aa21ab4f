// The nodes have room and no kubelet, so pods are scheduled and never start.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { printTable, ROOT } from '../measure.js';
import { withPlatform } from '../platform.js';

export const summary = '500 queued jobs becoming Kubernetes Jobs, in one run';
export const options = {
  kubeconfig: { type: 'string', help: "an administrator's, of a cluster that is meant for tests; needs kubectl" },
};

const [JOBS, NODES, PATIENCE_MS] = [500, 10, 300_000];

const kubectl = ({ name, kubeconfig }, args, input) =>
  execFileSync('kubectl', ['--kubeconfig', kubeconfig, '--namespace', name, ...args], { input, encoding: 'utf8' });

function addNodes(place) {
  const { name } = place;
  const room = { cpu: '64', memory: '256Gi', pods: '110' };
  const now = new Date().toISOString();
  const conditions = [{ type: 'Ready', status: 'True', lastHeartbeatTime: now, lastTransitionTime: now }];
  const items = Array.from({ length: NODES }, (_, index) => ({
    apiVersion: 'v1',
    kind: 'Node',
    metadata: { name: `${name}-${index}`, labels: { role: name } },
    status: { capacity: room, allocatable: room, conditions },
  }));
  kubectl(place, ['create', '--filename=-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
}

async function measure(platform, place) {
  async function limitProject(maxRunningJobs) {
    const request = { method: 'PATCH', headers: platform.headers, body: JSON.stringify({ maxRunningJobs }) };
    const reply = await fetch(`${platform.url}/api/projects/bench`, request);
    if (!reply.ok) throw new Error(await reply.text());
  }
  platform.deploy(join(ROOT, 'examples'), 'bench');
  // A limit of none holds the queue until it is whole.
  await limitProject(0);
  for (let index = 0; index < JOBS; index++) await platform.call('/api/jobs', { project: 'bench', spider: 'quotes' });

  const flags = [
    '--kubeconfig',
    place.kubeconfig,
    '--namespace',
    place.name,
    'get',
    'secrets',
    '--watch',
    '--output=name',
  ];
  const watch = spawn('kubectl', flags, { stdio: ['ignore', 'pipe', 2], timeout: PATIENCE_MS });
  const [start, cpuBefore] = [performance.now(), platform.cpu()];
  await limitProject(null);
  await platform.call('/api/dispatch', {});
  // A Job's Secret is the last thing that is made for it.
  const made = new Set();
  for await (const line of createInterface(watch.stdout)) if (made.add(line).size === JOBS) break;
  const seconds = (performance.now() - start) / 1000;
  const cpu = Object.entries(platform.cpu()).map(([part, used]) => [
    `CPU ms a job: ${part}`,
    (((used - cpuBefore[part]) * 1000) / JOBS).toFixed(0),
  ]);
  watch.kill();

  const jobs = kubectl(place, ['get', 'jobs', '--output=name']).trim().split('\n').length;
  if (jobs !== JOBS) throw new Error(`${jobs} Jobs were made for ${JOBS} jobs.`);
  printTable(`${JOBS} queued jobs become Kubernetes Jobs`, [
    ['', 'figure'],
    ['seconds', seconds.toFixed(1)],
    ['Jobs a second', (JOBS / seconds).toFixed(1)],
    ...cpu,
  ]);
}

export async function run({ kubeconfig }) {
  // Never the cluster that happens to be current: this adds nodes and 500 Jobs to it.
  if (!kubeconfig) return console.error('The suite "kubernetes" is left out: it needs --kubeconfig.');
  const name = `dragline-bench-${randomBytes(3).toString('hex')}`;
  const place = { name, kubeconfig: resolve(kubeconfig) };
  const settings = {
    DRAGLINE_CLUSTER: 'kubernetes',
    KUBECONFIG: place.kubeconfig,
    DRAGLINE_NAMESPACE: name,
    DRAGLINE_IMAGE: 'never-pulled',
    SPIDER_NODE_ROLE: name,
    DEDICATED_SPIDER_NODES: 'true',
    DRAGLINE_LOG_LEVEL: 'error',
  };
  kubectl(place, ['create', 'namespace', name]);
  try {
    addNodes(place);
    await withPlatform((platform) => measure(platform, place), settings);
  } finally {
    kubectl(place, ['delete', 'nodes', `--selector=role=${name}`]);
    kubectl(place, ['delete', 'namespace', name, '--wait=false']);
  }
}
