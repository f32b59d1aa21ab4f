/** `up`: the whole platform in one process, with Postgres and Temporal as its children unless variables name others. */
import { type Listener, listen, PortTaken } from '../../api/server.js';
import { signInLink } from '../../api/sessions.js';
import { type DataFolder, openDataFolder } from '../../embedded/data-folder.js';
import { LocalCluster } from '../../embedded/local-cluster.js';
import { startPostgres } from '../../embedded/postgres.js';
import { stopRecorded } from '../../embedded/service.js';
import { startTemporal } from '../../embedded/temporal.js';
import { temporalBinary } from '../../embedded/temporal-binary.js';
import type { Log } from '../../protocol/log.js';
import type { TemporalTarget } from '../../protocol/temporal-target.js';
import { ApiClient } from '../client/api-client.js';
import { announceLocal } from '../client/platforms.js';
import { configuredTemporal, openBacking } from './backing.js';
import { type Config, readConfig } from './config.js';
import { runDemo, serveDemoSite } from './demo.js';
import { type Lifetime, serveUntilSignal } from './lifetime.js';
import type { ServeOptions } from './options.js';
import { startApi } from './start-api.js';
import { plainReport, stepReport } from './start-report.js';
import { prepareCluster, startWorker } from './start-worker.js';

interface UpOptions extends ServeOptions {
  portIsChosen: boolean;
  demo?: boolean;
}

async function takePort({ host, port, portIsChosen }: UpOptions, log: Log): Promise<Listener> {
  try {
    return await listen(host, port);
  } catch (error) {
    if (portIsChosen || !(error instanceof PortTaken)) throw error;
    log.warn(`Port ${port} is taken, so the API takes a free one`);
    return listen(host, 0);
  }
}

async function providePostgres(lifetime: Lifetime, config: Config, folder: DataFolder, log: Log): Promise<string> {
  if (config.databaseUrl) {
    await stopRecorded(folder.path, 'postgres');
    return config.databaseUrl;
  }
  const { path, secrets, ports } = folder;
  const postgres = await startPostgres({
    folder: path,
    binary: process.env.DRAGLINE_POSTGRES_BIN,
    password: secrets.postgresPassword,
    preferredPort: ports.postgres,
    log,
  });
  lifetime.onStop(postgres.stop);
  folder.savePorts({ postgres: postgres.port });
  return postgres.url;
}

async function provideTemporal(
  lifetime: Lifetime,
  folder: DataFolder,
  host: string,
  log: Log,
): Promise<{ target: TemporalTarget; uiUrl?: string }> {
  const configured = await configuredTemporal(process.env);
  // A profile that the user keeps for other work does not count: `up` leaves that server alone.
  if (process.env.TEMPORAL_ADDRESS || process.env.TEMPORAL_PROFILE) {
    await stopRecorded(folder.path, 'temporal');
    return { target: configured };
  }
  const namespace = process.env.TEMPORAL_NAMESPACE || 'default';
  const binary = await temporalBinary(process.env, log);
  const { temporal: preferredPort, temporalUi: preferredUiPort } = folder.ports;
  const temporal = await startTemporal({
    folder: folder.path,
    binary,
    namespace,
    host,
    preferredPort,
    preferredUiPort,
    log,
  });
  lifetime.onStop(temporal.stop);
  folder.savePorts({ temporal: temporal.port, temporalUi: temporal.uiPort });
  return { target: { address: temporal.address, namespace }, uiUrl: temporal.uiUrl };
}

/** Both starts run to their end, so that each has registered its stop before a failure of the other is acted on. */
async function both<A, B>(a: Promise<A>, b: Promise<B>): Promise<[A, B]> {
  await Promise.allSettled([a, b]);
  return Promise.all([a, b]);
}

export function runUp(options: UpOptions): Promise<void> {
  const config = readConfig(process.env, process.stderr.isTTY);
  // Whoever sets the log's level or format wants to read it.
  const showsSteps = options.demo && !process.env.DRAGLINE_LOG_LEVEL && !process.env.DRAGLINE_LOG_FORMAT;
  const { log, step, keepLogIn, fail } = showsSteps ? stepReport() : plainReport(config.log);
  return serveUntilSignal(log, async (lifetime) => {
    const openCluster = prepareCluster(config, process.env, options.data);
    const folder = openDataFolder(options.data);
    lifetime.onStop(folder.release);
    const logFile = keepLogIn(folder.path);
    const listener = await takePort(options, log);
    const apiUrl = listener.url;

    // It has no authentication, so it leaves loopback only for pods that are told to reach it directly.
    const isReachedByPods = config.cluster === 'kubernetes' && config.jobTemporalAddress;
    const temporalHost = isReachedByPods ? new URL(apiUrl).hostname : '127.0.0.1';
    const [databaseUrl, temporal] = await step('Starting Postgres and Temporal', () =>
      both(providePostgres(lifetime, config, folder, log), provideTemporal(lifetime, folder, temporalHost, log)),
    );
    const {
      adminToken = folder.secrets.adminToken,
      secretKey = folder.secrets.secretKey,
      temporalUiUrl = temporal.uiUrl,
    } = config;
    const backing = await step('Preparing the database', () =>
      openBacking(lifetime, config, { databaseUrl, secretKey, data: folder.path, temporal: temporal.target }, log),
    );
    startApi(lifetime, { ...config, temporalUiUrl }, backing, { listener, adminToken, log });

    const cluster = await openCluster(backing.control.installation);
    if (cluster instanceof LocalCluster) {
      // Processes that a killed `up` left behind may hold addresses that nothing answers at.
      await cluster.endJobs();
      lifetime.onStop(() => cluster.close());
    }
    await step('Starting the worker', () => startWorker(lifetime, config, backing, { cluster, apiUrl, log }));
    lifetime.onStop(announceLocal(process.env, folder.path, { url: apiUrl, token: adminToken }));

    const site = options.demo ? await serveDemoSite(lifetime, folder) : undefined;
    if (site) await runDemo(lifetime, new ApiClient({ url: apiUrl, token: adminToken }), site, log);
    const lines = [
      ['Dashboard', signInLink(apiUrl, { keyring: backing.keyring, adminToken })],
      ['API', apiUrl],
      ['Temporal UI', temporalUiUrl],
      ['Temporal', temporal.target.address],
      ['Example site', site],
      ['Admin token', config.adminToken ? 'DRAGLINE_ADMIN_TOKEN' : `in ${folder.path}/secrets.json`],
      ['Log', logFile],
    ].flatMap(([label, value]) => (value ? [`  ${label!.padEnd(12)} ${value}\n`] : []));
    process.stdout.write(`\nDragline is running. Ctrl-C stops it.\n${lines.join('')}`);
    // The log's own word of this goes to the file.
    if (logFile) lifetime.onStop(() => process.stderr.write('Stopping\n'));
  }).catch(fail);
}
