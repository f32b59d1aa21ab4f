import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node';
import type { KubernetesOptions } from './options.js';

/** The client's own `loadFromDefault` ends by guessing localhost:8080, so the places are tried here. */
export function loadCredentials({ kubeconfig, inCluster, home }: KubernetesOptions['credentials']): KubeConfig {
  if (!kubeconfig && inCluster) {
    const config = new KubeConfig();
    config.loadFromCluster();
    return config;
  }
  const paths = kubeconfig?.split(delimiter).filter(Boolean) ?? (home ? [join(home, '.kube', 'config')] : []);
  const files = paths.filter((path) => existsSync(path));
  if (files.length === 0) {
    const tried = paths.length > 0 ? ` at ${paths.join(' or ')}` : '';
    throw new Error(
      `DRAGLINE_CLUSTER is kubernetes, but there is no kubeconfig${tried}. Set KUBECONFIG to one, or run the worker in a pod`,
    );
  }
  const config = merge(files.map(readKubeconfig));
  if (!config.getCurrentCluster()) {
    throw new Error(`${files.join(' and ')} names no current cluster. Choose one with \`kubectl config use-context\``);
  }
  return config;
}

function readKubeconfig(file: string): KubeConfig {
  const config = new KubeConfig();
  try {
    config.loadFromFile(file);
  } catch (error) {
    // After its first line, a YAML error quotes the file, credentials and all.
    throw new Error(`${file} is not a usable kubeconfig: ${(error as Error).message.split('\n')[0]}`);
  }
  return config;
}

/** As in kubectl, the first file that has a name wins: look-ups take the first match. */
function merge(configs: KubeConfig[]): KubeConfig {
  const merged = new KubeConfig();
  merged.loadFromOptions({
    clusters: configs.flatMap((config) => config.clusters),
    users: configs.flatMap((config) => config.users),
    contexts: configs.flatMap((config) => config.contexts),
    currentContext: configs.find((config) => config.currentContext)?.currentContext,
  });
  return merged;
}
