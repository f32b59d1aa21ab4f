/** Needs `helm` and `kubectl`, and no cluster. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { readConfig } from '../../cli/platform/config.js';
import { kubernetesOptions } from '../../k8s/options.js';
import { PERMISSIONS } from '../../k8s/permissions.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const TRIAL = ['--values=k8s/chart/trial.yaml'];
const EVERYTHING = ['--values=test/chart/everything.yaml'];

const read = (path: string) => readFileSync(ROOT + path, 'utf8');
const run = (program: string, ...args: string[]) =>
  execFileSync(program, args, { cwd: ROOT, encoding: 'utf8', stdio: 'pipe' });

function byName(text: string): Record<string, any> {
  const objects = parseAllDocuments(text).flatMap((document) => document.toJS() ?? []);
  return Object.fromEntries(objects.map((object) => [`${object.kind}/${object.metadata.name}`, object]));
}

const render = (...flags: string[]) =>
  byName(run('helm', 'template', 'dragline', 'k8s/chart', '--namespace=dragline', ...flags));

test.each([TRIAL, EVERYTHING])('`helm lint` passes with %s', (values) => {
  expect(run('helm', 'lint', '--strict', 'k8s/chart', values)).toContain('0 chart(s) failed');
});

test("the chart has the package's version", () => {
  expect(parse(read('k8s/chart/Chart.yaml')).appVersion).toBe(JSON.parse(read('package.json')).version);
});

test.each([
  { folder: 'k8s/manifests/trial', flags: TRIAL },
  { folder: 'k8s/manifests', flags: ['--set=temporal.address=temporal:7233'] },
])('the chart and $folder make the same objects', ({ folder, flags }) => {
  const chart = render(...flags, '--set=existingSecret=dragline', '--skip-tests');
  // Each restarts the pods for a new configuration in its own way: by a checksum, and by the ConfigMap's name.
  for (const name of ['api', 'worker']) delete chart[`Deployment/dragline-${name}`].spec.template.metadata.annotations;
  const text = run('kubectl', 'kustomize', folder);
  const configMap = Object.values(byName(text)).find(({ kind }) => kind === 'ConfigMap').metadata.name;
  const manifests = byName(text.replaceAll(configMap, 'dragline'));
  delete manifests['Namespace/dragline'];
  for (const { metadata } of Object.values(manifests)) delete metadata.namespace;
  if (flags !== TRIAL) manifests['ConfigMap/dragline'].data.TEMPORAL_ADDRESS = 'temporal:7233';
  expect(chart).toEqual(manifests);
});

test('`doctor` asks for just the permissions that the chart grants', () => {
  const objects = render(...TRIAL);
  const roles = { cluster: objects['ClusterRole/dragline-headroom'], namespace: objects['Role/dragline-jobs'] };
  const granted = Object.entries(roles).flatMap(([scope, { rules }]) =>
    rules.flatMap(({ apiGroups, resources, verbs }: any) =>
      resources.flatMap((resource: string) => verbs.map((verb: string) => [scope, apiGroups, resource, verb].join())),
    ),
  );
  const asked = PERMISSIONS.map(({ scope, group, resource, verb }) => [scope, group, resource, verb].join());
  expect(asked.sort()).toEqual(granted.sort());
});

test('the platform reads from the ConfigMap what the values say', () => {
  const { data } = render(...EVERYTHING)['ConfigMap/dragline'];
  expect(kubernetesOptions(data)).toMatchObject({
    image: 'registry.example/dragline:1.2-browser',
    nodeRole: 'spiders',
    dedicated: true,
    tolerations: [{ key: 'dedicated', value: 'spiders', effect: 'NoSchedule' }],
    pullPolicy: 'Always',
    pullSecrets: ['one', 'two'],
    priorityClass: 'batch',
    annotations: { 'sidecar.istio.io/inject': 'false' },
    ttlSeconds: 10_000_000,
  });
  expect(readConfig(data, false)).toMatchObject({
    dispatch: { lot: 50, threshold: 0.8 },
    notify: { publicUrl: 'https://dragline.example', mailFrom: 'a: b@example.com' },
    temporalUiUrl: 'https://temporal.example',
  });
});

test('existing Secrets reach every container, replicas get budgets, and a new configuration restarts the pods', () => {
  const objects = render(...EVERYTHING);
  const templates = ['api', 'worker'].map((name) => objects[`Deployment/dragline-${name}`].spec.template);
  for (const { spec } of [...templates, objects['Pod/dragline-doctor']]) {
    for (const { envFrom, env } of [...(spec.initContainers ?? []), ...spec.containers]) {
      expect(envFrom.slice(1)).toEqual([{ secretRef: { name: 'platform' } }, { secretRef: { name: 'temporal' } }]);
      expect(env[0].valueFrom).toEqual({ secretKeyRef: { name: 'database-app', key: 'uri' } });
    }
  }
  expect(objects['Secret/dragline']).toBeUndefined();
  expect(templates[0].metadata.labels).toMatchObject({ team: 'data', 'app.kubernetes.io/component': 'api' });
  expect(objects['PodDisruptionBudget/dragline-api'].spec.maxUnavailable).toBe(1);
  expect(objects['PodDisruptionBudget/dragline-worker'].spec.maxUnavailable).toBe('50%');
  const changed = render(...EVERYTHING, '--set=config.RUN_JOBS_PER_LOT=51')['Deployment/dragline-worker'];
  expect(changed.spec.template.metadata.annotations).not.toEqual(templates[1].metadata.annotations);
});

test("jobs reach neither Temporal nor IPv6 by default, and never the cluster's own ranges", () => {
  const egress = (flags: string[]): any[] => render(...flags)['NetworkPolicy/dragline-jobs'].spec.egress;
  const blocks = (rules: any[]) => rules.flatMap(({ to = [] }) => to.flatMap(({ ipBlock }: any) => ipBlock ?? []));
  const ports = (rules: any[]) => rules.flatMap(({ ports = [] }) => ports.map(({ port }: any) => port));

  const closed = egress(TRIAL);
  const [internet, ...others] = blocks(closed);
  expect({ cidr: internet.cidr, others, ports: ports(closed) }).toEqual({
    cidr: '0.0.0.0/0',
    others: [],
    ports: [53, 53, 8470],
  });

  const opened = egress(EVERYTHING);
  expect(blocks(opened)).toEqual([
    { cidr: '0.0.0.0/0', except: [...internet.except, '203.0.113.0/24'] },
    { cidr: '2000::/3', except: ['2001:db8:1::/48'] },
    { cidr: '10.1.2.3/32' },
  ]);
  expect(opened).toContainEqual(parse(read('k8s/manifests/temporal-route.yaml')).spec.egress[0]);
});

test('the alerts and the dashboard ask only for metrics that the API has', () => {
  const objects = render(...EVERYTHING);
  const { panels } = JSON.parse(objects['ConfigMap/dragline-dashboard'].data['dragline.json']);
  const { rules } = objects['PrometheusRule/dragline'].spec.groups[0];
  const served = [...read('api/metrics.ts').matchAll(/spec\(\s*'(\w+)'/g)].map(([, name]) => name);
  for (const { expr } of [...rules, ...panels.flatMap(({ targets }: any) => targets)]) {
    for (const name of expr.match(/(?<=dragline_)\w+/g)) expect(served).toContain(name.replace(/_bucket$/, ''));
  }
  const { selector } = objects['ServiceMonitor/dragline'].spec;
  expect(objects['Service/dragline-api'].metadata.labels).toEqual(selector.matchLabels);
});

test.each([
  [['--set=existingSecret=mine'], /Set either temporal.address/],
  [['--set=temporal.address=temporal:7233'], /Set existingSecret/],
  [[...TRIAL, '--set=ingress.enabled=true'], /Set ingress.host/],
  [[...TRIAL, '--set=config.DRAGLINE_SECRET_KEY=key'], /Put it in the Secret/],
  [[...TRIAL, '--set=api.replica=2'], /replica/],
  [[...TRIAL, '--set=networkPolicy.clusterRanges={10.0.0.0}'], /clusterRanges/],
])('bad values are refused: %j', (flags, message) => {
  expect(() => render(...flags)).toThrow(new RegExp(`Error:.*${message.source}`, 's'));
});
