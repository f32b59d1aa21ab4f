// Times 500 queued jobs becoming Kubernetes Jobs, on nodes that have room and no kubelet.
// It needs `npm run build`, kubectl, and in KUBECONFIG the administrator of a cluster that is meant for tests.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const [JOBS, NODES, PATIENCE_MS] = [500, 10, 300_000];
const name = `dragline-bench-${randomBytes(3).toString('hex')}`;
const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
if (!process.env.KUBECONFIG) throw new Error('Set KUBECONFIG to a cluster that is meant for tests');

const folder = mkdtempSync(join(tmpdir(), `${name}-`));
const env = {
  PATH: process.env.PATH,
  HOME: process.env.HOME,
  KUBECONFIG: process.env.KUBECONFIG,
  DRAGLINE_TEMPORAL_BIN: process.env.DRAGLINE_TEMPORAL_BIN,
  DRAGLINE_CLUSTER: 'kubernetes',
  DRAGLINE_NAMESPACE: name,
  DRAGLINE_IMAGE: 'never-pulled',
  DRAGLINE_ADMIN_TOKEN: randomBytes(16).toString('hex'),
  SPIDER_NODE_ROLE: name,
};
const kubectl = (args, input) => execFileSync('kubectl', ['--namespace', name, ...args], { input, encoding: 'utf8' });

function addNodes() {
  const room = { cpu: '64', memory: '256Gi', pods: '110' };
  const now = new Date().toISOString();
  const conditions = [{ type: 'Ready', status: 'True', lastHeartbeatTime: now, lastTransitionTime: now }];
  const items = Array.from({ length: NODES }, (_, index) => ({
    apiVersion: 'v1',
    kind: 'Node',
    metadata: { name: `${name}-${index}`, labels: { role: name } },
    status: { capacity: room, allocatable: room, conditions },
  }));
  kubectl(['create', '--filename=-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
}

async function urlOf(up) {
  for await (const line of createInterface(up.stdout)) {
    const url = /^ {2}API +(\S+)/.exec(line)?.[1];
    if (url) return url;
  }
  throw new Error('`dragline up` ended early');
}

async function measure(url) {
  async function call(method, path, body) {
    const headers = { authorization: `Bearer ${env.DRAGLINE_ADMIN_TOKEN}` };
    const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
    return response.json();
  }
  const deploy = [fromRoot('bin/dragline.js'), 'deploy', fromRoot('examples'), '--project', 'bench'];
  execFileSync(process.execPath, deploy, { env: { DRAGLINE_URL: url, DRAGLINE_TOKEN: env.DRAGLINE_ADMIN_TOKEN } });

  addNodes();
  // A limit of none holds the queue until it is whole.
  await call('PATCH', '/api/projects/bench', { maxRunningJobs: 0 });
  for (let index = 0; index < JOBS; index++) await call('POST', '/api/jobs', { project: 'bench', spider: 'quotes' });

  const flags = ['--namespace', name, 'get', 'secrets', '--watch', '--output=name'];
  const watch = spawn('kubectl', flags, { stdio: ['ignore', 'pipe', 'inherit'], timeout: PATIENCE_MS });
  const start = performance.now();
  await call('PATCH', '/api/projects/bench', { maxRunningJobs: null });
  await call('POST', '/api/dispatch');
  // A Job's Secret is the last thing that is made for it.
  const made = new Set();
  for await (const line of createInterface(watch.stdout)) if (made.add(line).size === JOBS) break;
  const seconds = (performance.now() - start) / 1000;
  watch.kill();

  const jobs = kubectl(['get', 'jobs', '--output=name']).trim().split('\n').length;
  if (jobs !== JOBS) throw new Error(`${jobs} Jobs were made of ${JOBS} jobs`);
  console.log(`${JOBS} queued jobs became Jobs in ${seconds.toFixed(1)} s: ${(JOBS / seconds).toFixed(1)} a second`);
}

kubectl(['create', 'namespace', name]);
const up = spawn(process.execPath, [fromRoot('bin/dragline.js'), 'up', '--port', '0', '--data', folder], {
  env,
  stdio: ['ignore', 'pipe', 'inherit'],
});
const ended = once(up, 'exit');
try {
  await measure(await urlOf(up));
} finally {
  up.stdout.resume();
  up.kill('SIGINT');
  await ended;
  kubectl(['delete', 'nodes', `--selector=role=${name}`]);
  kubectl(['delete', 'namespace', name, '--wait=false']);
  rmSync(folder, { recursive: true, force: true });
}
