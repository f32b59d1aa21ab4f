import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Cluster } from '../../dispatch/cluster.js';
import { ensureFolder } from '../../embedded/data-folder.js';
import { LocalCluster } from '../../embedded/local-cluster.js';
import { kubernetesOptions } from '../../k8s/options.js';
import type { Log } from '../../protocol/log.js';
import { startPlatformWorker } from '../../workers/platform-worker.js';
import type { Backing } from './backing.js';
import type { Config, Environment } from './config.js';
import { jobRoute } from './job-route.js';
import type { Lifetime } from './lifetime.js';

/** Checks the cluster's configuration at once, and gives the function that opens the cluster. */
export function prepareCluster(
  config: Config,
  env: Environment,
  dataFolder: string,
): (installation: string) => Promise<Cluster> {
  if (config.cluster === 'kubernetes') {
    const options = kubernetesOptions(env);
    return async (installation) =>
      (await import('../../k8s/cluster.js')).createKubernetesCluster(options, installation);
  }
  const entry = fileURLToPath(new URL('../../workers/crawl-main.js', import.meta.url));
  return async (installation) =>
    new LocalCluster({
      directory: join(ensureFolder(dataFolder), 'jobs'),
      files: join(dataFolder, 'files'),
      installation,
      entry,
      environment: env,
      ...config.localCapacity,
    });
}

export async function startWorker(
  lifetime: Lifetime,
  config: Config,
  { temporal, ...backing }: Backing,
  { cluster, apiUrl, log }: { cluster: Cluster; apiUrl: string; log: Log },
): Promise<void> {
  const { dispatch, notify } = config;
  const worker = await startPlatformWorker(temporal, {
    ...backing,
    cluster,
    dispatch,
    notify,
    log,
    ...jobRoute(config, temporal, apiUrl, log),
  });
  lifetime.dependOn(worker.running);
  lifetime.onStop(worker.stop);
}
