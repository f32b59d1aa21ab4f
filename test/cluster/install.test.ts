import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { ADMIN_TOKEN } from '../support/platform.js';
import { Api } from '../support/platform-client.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';
import { expectEveryItemOnce, PROJECT, startSite } from './crawl.js';
import { createSandbox, type Sandbox } from './sandbox.js';
import { startServices } from './services.js';

/** An overlay as docs/kubernetes.md describes it, for a second installation in the cluster. */
function overlay({ namespace, environment }: Sandbox, base: string, variables: object = {}): string {
  const folder = scratchFolder();
  onTestFinished(() => removeFolder(folder));
  cpSync(new URL('../../k8s/manifests', import.meta.url), join(folder, 'manifests'), { recursive: true });
  const { SPIDER_NODE_ROLE, DEDICATED_SPIDER_NODES, DRAGLINE_IMAGE } = environment;
  const literals = Object.entries({ SPIDER_NODE_ROLE, DEDICATED_SPIDER_NODES, ...variables }).map((pair) =>
    pair.join('='),
  );
  const kustomization = {
    resources: [base],
    namespace,
    labels: [{ pairs: { 'dragline/test': namespace } }],
    images: [{ name: 'dragline', newName: DRAGLINE_IMAGE }],
    configMapGenerator: [{ name: 'dragline', behavior: 'merge', literals }],
    patches: [
      {
        target: { name: 'dragline-headroom' },
        patch: JSON.stringify([{ op: 'replace', path: '/metadata/name', value: namespace }]),
      },
    ],
  };
  writeFileSync(join(folder, 'kustomization.yaml'), JSON.stringify(kustomization));
  return folder;
}

it('runs a crawl with the platform in pods, from the manifests, in a namespace that enforces `restricted`', async () => {
  const sandbox = await createSandbox();
  onTestFinished(sandbox.remove);
  const services = await startServices(sandbox.host);
  onTestFinished(services.stop);
  const { DATABASE_URL, TEMPORAL_ADDRESS } = services.environment;
  const stringData = {
    DATABASE_URL,
    DRAGLINE_ADMIN_TOKEN: ADMIN_TOKEN,
    DRAGLINE_SECRET_KEY: 'k'.repeat(64),
  };
  // The test's site is on a private address, which the manifests' policy closes to jobs.
  const allowHost = {
    podSelector: { matchLabels: { 'app.kubernetes.io/component': 'job' } },
    policyTypes: ['Egress'],
    egress: [{ to: [{ ipBlock: { cidr: `${sandbox.host}/32` } }] }],
  };
  await sandbox.apply(
    { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'dragline' }, stringData },
    { apiVersion: 'networking.k8s.io/v1', kind: 'NetworkPolicy', metadata: { name: 'test-host' }, spec: allowHost },
  );

  await sandbox.kubectl('apply', '--kustomize', overlay(sandbox, 'manifests', { TEMPORAL_ADDRESS }));
  await sandbox.kubectl('wait', '--for=condition=Available', 'deployment', '--all', '--timeout=5m');
  const { labels } = (await sandbox.get('namespace', sandbox.namespace)).metadata;
  expect(labels['pod-security.kubernetes.io/enforce']).toBe('restricted');

  const api = new Api(await sandbox.forward('service/dragline-api', 8470), ADMIN_TOKEN);
  await api.deploy('site', PROJECT);
  const id = await api.queue((await startSite(sandbox.host)).job);
  expect(await expectEveryItemOnce(api, id)).toMatchObject({ attempt: 1, tier: 'TINY' });
});

it('has a trial overlay that the server accepts, with no warning from Pod Security', async () => {
  const sandbox = await createSandbox();
  onTestFinished(sandbox.remove);
  const flags = ['--dry-run=server', '--warnings-as-errors', '--kustomize', overlay(sandbox, 'manifests/trial')];
  expect(await sandbox.kubectl('apply', ...flags)).toMatch(/statefulset.apps\/dragline-postgres created/);
});
