import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse, parseAllDocuments } from 'yaml';

const NEEDED = {
  KUBECONFIG: 'the kubeconfig of an administrator of a cluster that is meant for tests',
  DRAGLINE_IMAGE: "an image from this checkout's Dockerfile that the cluster can run",
  DRAGLINE_TEST_HOST: 'an address of this machine that pods can reach',
};

function needed(name: keyof typeof NEEDED): string {
  const value = process.env[name];
  if (!value) throw new Error(`The cluster tests need ${name}: ${NEEDED[name]}. See docs/kubernetes.md`);
  return value;
}

const manifest = (file: string) => readFileSync(new URL(`../../k8s/manifests/base/${file}`, import.meta.url), 'utf8');

export type Sandbox = Awaited<ReturnType<typeof createSandbox>>;

/**
 * A new namespace as the manifests make it, and credentials that have the manifests' RBAC and nothing more.
 * With `rbac: false` it is empty, for a chart.
 */
export async function createSandbox({ rbac: withRbac = true } = {}) {
  const [, image, host] = [needed('KUBECONFIG'), needed('DRAGLINE_IMAGE'), needed('DRAGLINE_TEST_HOST')];
  const namespace = `dragline-test-${randomBytes(3).toString('hex')}`;
  const folder = mkdtempSync(join(tmpdir(), `${namespace}-`));

  const forwards: ChildProcess[] = [];

  async function run(args: string[], input?: string): Promise<string> {
    const done = promisify(execFile)('kubectl', ['--namespace', namespace, ...args], { maxBuffer: 2 ** 28 });
    done.child.stdin!.end(input);
    return (await done).stdout;
  }
  /** As the administrator. */
  const kubectl = (...args: string[]) => run(args);
  const get = async (...args: string[]) => JSON.parse(await kubectl('get', '--output=json', ...args));
  const apply = (...objects: any[]) => {
    const items = objects.map((object) => ({
      ...object,
      metadata: { ...object.metadata, labels: { ...object.metadata.labels, 'dragline/test': namespace } },
    }));
    return run(['apply', '--filename=-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
  };

  const rbac = parseAllDocuments(manifest('rbac.yaml').replaceAll('dragline-headroom', namespace)).map((document) => {
    const object = document.toJS();
    for (const subject of object.subjects ?? []) subject.namespace = namespace;
    return object;
  });
  await apply(parse(manifest('namespace.yaml').replace('name: dragline', `name: ${namespace}`)));
  if (withRbac) await grant();

  async function grant() {
    await apply(...rbac);
    const config = JSON.parse(await kubectl('config', 'view', '--minify', '--flatten', '--output=json'));
    config.users[0].user = { token: (await kubectl('create', 'token', 'dragline-worker', '--duration=2h')).trim() };
    writeFileSync(join(folder, 'kubeconfig'), JSON.stringify(config));
  }

  /** A Ready node with no kubelet: pods are bound to it and never start. Only jobs of that role go there. */
  function fakeNode(name: string, role: string, allocatable: Record<string, string>, spec = {}) {
    const capacity = { cpu: '8', pods: '110', ...allocatable };
    const now = new Date().toISOString();
    const conditions = [{ type: 'Ready', status: 'True', lastHeartbeatTime: now, lastTransitionTime: now }];
    const status = { capacity, allocatable: capacity, conditions };
    return { apiVersion: 'v1', kind: 'Node', metadata: { name, labels: { role } }, spec, status };
  }

  /** Somebody else's pod. `spec` adds to it, and its containers need only `resources`. */
  function otherPod(name: string, spec: any) {
    const securityContext = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };
    const complete = (prefix: string, containers: any[] = []) =>
      containers.map((container, index) => ({ name: `${prefix}${index}`, image, securityContext, ...container }));
    return {
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name },
      spec: {
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
        serviceAccountName: 'dragline-worker',
        ...spec,
        initContainers: complete('init', spec.initContainers),
        containers: complete('main', spec.containers),
      },
    };
  }

  return {
    namespace,
    host,
    kubectl,
    get,
    apply,
    fakeNode,
    otherPod,
    /** The worker's variables. */
    environment: {
      DRAGLINE_CLUSTER: 'kubernetes',
      KUBECONFIG: join(folder, 'kubeconfig'),
      DRAGLINE_NAMESPACE: namespace,
      DRAGLINE_IMAGE: image,
      SPIDER_NODE_ROLE: process.env.SPIDER_NODE_ROLE ?? '',
      DEDICATED_SPIDER_NODES: process.env.DEDICATED_SPIDER_NODES ?? '',
    },
    /** A URL on this machine that leads to a Service, until `remove`. */
    async forward(service: string, port: number) {
      const child = spawn('kubectl', ['--namespace', namespace, 'port-forward', service, `:${port}`], {
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      forwards.push(child);
      return `http://${/127\.0\.0\.1:\d+/.exec(String(await once(child.stdout, 'data')))}`;
    },
    async revokeNodes() {
      const patch = [{ op: 'replace', path: '/rules/0/resources', value: ['pods'] }];
      await kubectl('patch', 'clusterrole', namespace, '--type=json', `--patch=${JSON.stringify(patch)}`);
    },
    restoreRbac: () => apply(...rbac),
    async remove() {
      for (const child of forwards) child.kill();
      const kinds = 'namespace,node,clusterrole,clusterrolebinding,runtimeclass,persistentvolume';
      await kubectl('delete', kinds, `--selector=dragline/test=${namespace}`, '--wait=false');
      rmSync(folder, { recursive: true });
    },
  };
}
