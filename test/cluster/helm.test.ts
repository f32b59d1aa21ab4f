import { execFile } from 'node:child_process';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Api, until } from '../support/platform-client.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';
import { expectEveryItemOnce, PAGES, PROJECT, startSite } from './crawl.js';
import { createSandbox, type Sandbox } from './sandbox.js';

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
const CHART = path('../../k8s/chart');
const { DRAGLINE_POSTGRES_IMAGE, DRAGLINE_TEMPORAL_IMAGE, DRAGLINE_TEST_VOLUMES } = process.env;

let sandbox: Sandbox;
const folder = scratchFolder();

function helm(...args: string[]): Promise<{ ok: boolean; text: string }> {
  return new Promise((resolve) => {
    execFile('helm', ['--namespace', sandbox.namespace, ...args], (error, stdout, stderr) =>
      resolve({ ok: !error, text: stdout + (stderr || (error?.message ?? '')) }),
    );
  });
}

async function release(verb: 'install' | 'upgrade', ...flags: string[]) {
  const values = [join(CHART, 'trial.yaml'), join(folder, 'values.json')].map((file) => `--values=${file}`);
  const { ok, text } = await helm(verb, 'dragline', CHART, ...values, ...flags);
  expect(ok, text).toBe(true);
  expect(text).not.toContain('PodSecurity');
  // Helm 4.2's own `--wait` can miss that a StatefulSet has become ready.
  await sandbox.kubectl('rollout', 'status', 'deployment', '--timeout=8m');
}

const doctor = () => helm('test', 'dragline', '--logs');
const secret = async () => (await sandbox.get('secret', 'dragline')).data;

/** A forward leads to one pod, and ends with it. */
const connect = async () =>
  new Api(await sandbox.forward('service/dragline-api', 8470), atob((await secret()).DRAGLINE_ADMIN_TOKEN));

async function platformPods(): Promise<string[]> {
  const { items } = await sandbox.get('pods', '--selector=app.kubernetes.io/component in (api,worker)');
  return items.map(({ metadata }: any) => metadata.name);
}

/** For a cluster that provisions no volumes. */
function volumeFor(service: string) {
  const name = `${sandbox.namespace}-${service}`;
  const hostPath = { path: join(DRAGLINE_TEST_VOLUMES!, sandbox.namespace, service) };
  mkdirSync(hostPath.path, { recursive: true });
  chmodSync(hostPath.path, 0o777);
  const claimRef = { namespace: sandbox.namespace, name: `data-dragline-${service}-0` };
  const spec = { capacity: { storage: '10Gi' }, accessModes: ['ReadWriteOnce'], hostPath, claimRef };
  return { apiVersion: 'v1', kind: 'PersistentVolume', metadata: { name }, spec };
}

beforeAll(async () => {
  sandbox = await createSandbox({ rbac: false });
  if (DRAGLINE_TEST_VOLUMES) await sandbox.apply(volumeFor('postgres'), volumeFor('temporal'));
  const [, repository, tag = ''] = /^(.*?)(?::([\w.-]+))?$/.exec(sandbox.environment.DRAGLINE_IMAGE)!;
  // Small requests, so that a rolling upgrade finds room on a small node.
  const resources = { requests: { cpu: '20m' } };
  const values = {
    image: { repository, tag },
    api: { resources },
    worker: { resources },
    postgres: { trial: { image: DRAGLINE_POSTGRES_IMAGE } },
    temporal: { trial: { image: DRAGLINE_TEMPORAL_IMAGE } },
    // The test's site is on a private address.
    networkPolicy: { extraEgress: [{ to: [{ ipBlock: { cidr: `${sandbox.host}/32` } }] }] },
  };
  writeFileSync(join(folder, 'values.json'), JSON.stringify(values));
  await release('install');
}, 600_000);

afterAll(async () => {
  await helm('uninstall', 'dragline');
  await sandbox.kubectl('delete', 'pods', '--all', '--now');
  await sandbox.remove();
  removeFolder(folder);
  if (DRAGLINE_TEST_VOLUMES) removeFolder(join(DRAGLINE_TEST_VOLUMES, sandbox.namespace));
});

test('`helm test` finds no fault in the trial', async () => {
  const { ok, text } = await doctor();
  // It shows whether this cluster enforces the NetworkPolicy.
  console.log(text);
  expect(ok).toBe(true);
  for (const check of ['database', 'temporal', 'permissions', 'api', 'worker', 'nodes', 'job'])
    expect(text).toMatch(new RegExp(`^ok +${check} `, 'm'));
});

test('`helm upgrade` replaces the API and the worker in mid-crawl, and the same attempt stores each item once', async () => {
  let api = await connect();
  await api.deploy('site', PROJECT);
  const site = await startSite(sandbox.host, { gated: true, slow: true });
  // The site holds the second half of its pages for as long as the upgrade takes.
  const id = await api.queue({ ...site.job, settings: { DOWNLOAD_TIMEOUT: 900 } });
  const before = await api.jobWhen(id, (job) => job.itemCount > 0, 300_000);
  const [podsBefore, secretBefore] = await Promise.all([platformPods(), secret()]);

  await release('upgrade', '--set=api.replicas=2', '--set=config.RUN_JOBS_PER_LOT=50');
  await until(async () => (await platformPods()).every((name) => !podsBefore.includes(name)));
  expect(await platformPods()).toHaveLength(3);
  expect(await secret()).toEqual(secretBefore);
  expect((await sandbox.get('pdb', 'dragline-api')).status.disruptionsAllowed).toBe(1);

  api = await connect();
  const midway = await api.job(id);
  expect(midway.status).toBe('RUNNING');
  expect(midway.itemCount).toBeGreaterThan(before.itemCount);
  expect(midway.itemCount).toBeLessThan(PAGES);
  site.open();
  expect(await expectEveryItemOnce(api, id)).toMatchObject({ attempt: 1, failureCount: 0 });
});

test('`doctor` names a missing image, a missing permission and a missing label', async () => {
  const inWorker = (...flags: string[]) =>
    sandbox.kubectl('exec', 'deployment/dragline-worker', '--container=worker', '--', 'dragline', 'doctor', ...flags);
  await expect(inWorker('--image=localhost/dragline:absent')).rejects.toMatchObject({
    stdout: expect.stringMatching(/^FAULT +job .*The image cannot be pulled.*DRAGLINE_JOB_PULL_SECRETS/m),
  });

  await release('upgrade', '--set=jobs.dedicatedNodes=true', '--set=jobs.nodeRole=absent');
  await until(async () => (await platformPods()).length === 2);
  const patch = [{ op: 'replace', path: '/rules/0/verbs', value: ['get', 'list', 'delete'] }];
  await sandbox.kubectl('patch', 'role', 'dragline-jobs', '--type=json', `--patch=${JSON.stringify(patch)}`);
  const { ok, text } = await doctor();
  expect(text).toMatch(/^FAULT +permissions +The worker may not create jobs in namespace/m);
  expect(text).toMatch(/^FAULT +nodes .*kubectl label node NAME role=absent/m);
  expect(ok).toBe(false);
});

test('`helm test` works with no worker, and names that', async () => {
  await sandbox.kubectl('scale', 'deployment/dragline-worker', '--replicas=0');
  await until(async () => (await platformPods()).every((name) => !name.includes('worker')));
  expect((await doctor()).text).toMatch(/^FAULT +worker +No worker answers/m);
});

test('the server accepts every option that needs no other operator', async () => {
  const flags = ['monitoring.serviceMonitor.enabled=false', 'monitoring.alerts.enabled=false'].map(
    (pair) => `--set=${pair}`,
  );
  const { text } = await helm(
    'template',
    CHART,
    `--values=${path('../chart/everything.yaml')}`,
    '--skip-tests',
    ...flags,
  );
  writeFileSync(join(folder, 'all.yaml'), text);
  const apply = ['apply', '--server-side', '--force-conflicts', '--dry-run=server', '--warnings-as-errors'];
  expect(await sandbox.kubectl(...apply, `--filename=${join(folder, 'all.yaml')}`)).toMatch(/^ingress.*dragline/m);
});
