/** `api`, `worker` and `migrate`: the platform as separate processes, on a Postgres and a Temporal that already run. */
import { once } from 'node:events';
import { connect } from '../../db/database.js';
import { ensureFolder, folderSecrets } from '../../embedded/data-folder.js';
import type { Log } from '../../protocol/log.js';
import { type Backing, configuredTemporal, ensureSchema, openBacking } from './backing.js';
import { type Config, readConfig } from './config.js';
import { type Lifetime, serveUntilSignal } from './lifetime.js';
import { createLog } from './log.js';
import { DEFAULT_PORT, type ServeOptions } from './options.js';

function required<T>(name: string, value: T | undefined, what: string): T {
  if (value) return value;
  throw new Error(`${name} is not set. Set it to ${what}, or run \`dragline up\`, which brings everything along.`);
}

const databaseUrlOf = (config: Config): string => required('DATABASE_URL', config.databaseUrl, 'a postgres:// URL');

/** What the environment does not give comes from the data folder, which processes on one machine can share. */
function secretOf(config: Config, name: 'adminToken' | 'secretKey', data: string): string {
  try {
    return config[name] ?? folderSecrets(ensureFolder(data))[name];
  } catch (error) {
    const variable = name === 'adminToken' ? 'DRAGLINE_ADMIN_TOKEN' : 'DRAGLINE_SECRET_KEY';
    throw new Error(`${variable} is not set, and none can be kept: ${(error as Error).message}`);
  }
}

async function connectAll(lifetime: Lifetime, config: Config, data: string, log: Log): Promise<Backing> {
  const databaseUrl = databaseUrlOf(config);
  const temporal = await configuredTemporal(process.env);
  required('TEMPORAL_ADDRESS', temporal.address, 'HOST:PORT');
  return openBacking(
    lifetime,
    config,
    { databaseUrl, temporal, data, secretKey: secretOf(config, 'secretKey', data) },
    log,
  );
}

export function runApi({ host, port, data }: ServeOptions): Promise<void> {
  const config = readConfig(process.env, process.stderr.isTTY);
  const log = createLog(config.log);
  return serveUntilSignal(log, async (lifetime) => {
    const [{ listen }, { startApi }] = await Promise.all([import('../../api/server.js'), import('./start-api.js')]);
    const listener = await listen(host, port);
    const backing = await connectAll(lifetime, config, data, log);
    startApi(lifetime, config, backing, { listener, adminToken: secretOf(config, 'adminToken', data), log });
    log.info('The API is ready', { url: listener.url });
  });
}

export function runWorker({ data, healthPort }: { data: string; healthPort?: number }): Promise<void> {
  const config = readConfig(process.env, process.stderr.isTTY);
  const log = createLog(config.log);
  return serveUntilSignal(log, async (lifetime) => {
    const { prepareCluster, startWorker } = await import('./start-worker.js');
    const openCluster = prepareCluster(config, process.env, data);
    const onThisMachine = config.cluster === 'local' ? `http://127.0.0.1:${DEFAULT_PORT}` : undefined;
    const apiUrl = required(
      'DRAGLINE_JOB_API_URL',
      config.jobApiUrl ?? onThisMachine,
      'the URL at which pods reach the API',
    );
    const backing = await connectAll(lifetime, config, data, log);
    await startWorker(lifetime, config, backing, {
      cluster: await openCluster(backing.control.installation),
      apiUrl,
      log,
    });
    if (healthPort !== undefined) {
      const { createServer } = await import('node:http');
      // A kubelet's probe comes from outside the pod. The answer holds nothing.
      const host = config.cluster === 'kubernetes' ? undefined : '127.0.0.1';
      await once(createServer((_request, response) => response.end('ok\n')).listen(healthPort, host), 'listening');
    }
    log.info('The worker is ready', { cluster: config.cluster, taskQueue: backing.control.taskQueue });
  });
}

export async function runMigrate(): Promise<void> {
  const config = readConfig(process.env, process.stderr.isTTY);
  const url = databaseUrlOf(config);
  const database = connect(url);
  try {
    createLog(config.log).info(
      (await ensureSchema(database, url)) ? 'The schema is migrated' : 'The schema is up to date',
    );
  } finally {
    await database.close();
  }
}
