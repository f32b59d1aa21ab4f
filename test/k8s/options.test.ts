import { delimiter } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { loadCredentials } from '../../k8s/credentials.js';
import { kubernetesOptions } from '../../k8s/options.js';
import { kubeconfig, temporaryFile } from './api-server.js';

const optionsWith = (variables: object) => kubernetesOptions({ DRAGLINE_IMAGE: 'dragline:1', ...variables });

describe('the options', () => {
  it('dedicate nodes of the default role when the variables are unset or empty', () => {
    expect(optionsWith({ SPIDER_NODE_ROLE: ' ' })).toMatchObject({ dedicated: true, nodeRole: 'bitmaker-worker' });
  });

  it('take any usual spelling of a boolean', () => {
    const read = (text: string) => optionsWith({ DEDICATED_SPIDER_NODES: text }).dedicated;
    expect(['True', 'YES', 'on', '1', 't'].filter((text) => !read(text))).toEqual([]);
    expect(['False', 'no', 'OFF', '0', ' n '].filter(read)).toEqual([]);
  });

  it('take tolerations as taints or as JSON', () => {
    const tolerations = [
      { key: 'example.com/pool', operator: 'Equal', value: 'spiders', effect: 'NoSchedule' },
      { key: 'spot', operator: 'Exists' },
    ];
    for (const text of ['example.com/pool=spiders:NoSchedule, spot', JSON.stringify(tolerations)]) {
      expect(optionsWith({ DRAGLINE_JOB_TOLERATIONS: text }).tolerations).toEqual(tolerations);
    }
  });

  it.each([
    ['DRAGLINE_IMAGE', 'two words'],
    ['DRAGLINE_NAMESPACE', 'Crawl/x'],
    ['SPIDER_NODE_ROLE', 'a,b=c'],
    ['DEDICATED_SPIDER_NODES', 'maybe'],
    ['DRAGLINE_JOB_TOLERATIONS', 'pool=spiders:Never'],
    ['DRAGLINE_JOB_TOLERATIONS', '[{"value": "no key"}]'],
    ['DRAGLINE_JOB_TOLERATIONS', '[{"key":'],
    ['DRAGLINE_JOB_PULL_POLICY', 'sometimes'],
    ['DRAGLINE_JOB_PULL_SECRETS', 'Not_A_Name'],
    ['DRAGLINE_JOB_ANNOTATIONS', '{"a": 1}'],
    ['DRAGLINE_JOB_TTL', '0'],
    ['DRAGLINE_JOB_GRACE', '1.5'],
  ])('refuse %s=%s, and say what it may be', (name, value) => {
    expect(() => optionsWith({ [name]: value })).toThrow(`${name} is ${JSON.stringify(value)}, but must be `);
  });

  it('name every bad variable at once', () => {
    expect(() => kubernetesOptions({ DRAGLINE_JOB_TTL: 'x' })).toThrow(
      /^DRAGLINE_IMAGE is not set.*\nDRAGLINE_JOB_TTL/,
    );
  });
});

describe('the credentials', () => {
  const serverFor = (variables: object) =>
    loadCredentials(optionsWith(variables).credentials).getCurrentCluster()?.server;

  it("are KUBECONFIG's first, and else the pod's", () => {
    vi.stubEnv('KUBERNETES_SERVICE_HOST', 'in-cluster.test').stubEnv('KUBERNETES_SERVICE_PORT', '443');
    onTestFinished(() => void vi.unstubAllEnvs());
    const KUBECONFIG = ['/no/such/file', kubeconfig('https://first.test'), kubeconfig('https://second.test')].join(
      delimiter,
    );
    expect(serverFor({ KUBERNETES_SERVICE_HOST: 'in-cluster.test', KUBECONFIG })).toBe('https://first.test');
    expect(serverFor({ KUBERNETES_SERVICE_HOST: 'in-cluster.test' })).toBe('https://in-cluster.test:443');
  });

  it('are never guessed', () => {
    expect(() => serverFor({ HOME: '/no/home' })).toThrow('no kubeconfig at /no/home/.kube/config. Set KUBECONFIG');
    expect(() => serverFor({ KUBECONFIG: temporaryFile('kind: Config') })).toThrow('names no current cluster');
  });

  it('are not quoted when their file is broken', () => {
    const KUBECONFIG = temporaryFile('users:\n  - token: hush\n broken: [');
    expect(() => serverFor({ KUBECONFIG })).toThrow(/^(?!.*hush).* is not a usable kubeconfig/s);
  });
});
