import { ApiClient } from '../client/api-client.js';
import { checkDatabase } from './database.js';
import { findInstallation, type Installation } from './installation.js';
import { checkJob } from './job.js';
import { checkDisk, checkPermissions } from './machine.js';
import type { DoctorOptions } from './options.js';
import { checkApi, checkNodes, checkWorker } from './platform.js';
import { Report } from './report.js';
import { checkTemporal } from './temporal.js';

const API_TIMEOUT_MS = 30_000;
const UNSEEN = "This needs the platform's variables, or the data folder of `up`";

/** Each of these stands alone, so all are checked even while the platform cannot start. */
async function checkServices(report: Report, installation: Installation): Promise<void> {
  const { databaseUrl, keyring, temporal, kubernetes, folder } = installation;
  if (databaseUrl) await report.check('database', (notes) => checkDatabase(databaseUrl, keyring!, notes));
  else report.skip('database', UNSEEN);
  if (temporal) await report.check('temporal', (notes) => checkTemporal(temporal, notes));
  else report.skip('temporal', UNSEEN);
  if (folder) await report.check('disk', (notes) => checkDisk(folder, notes));
  if (kubernetes) await report.check('permissions', (notes) => checkPermissions(kubernetes, notes));
}

/** Each of these needs the one before it. */
async function checkPlatform(report: Report, installation: Installation, options: DoctorOptions): Promise<void> {
  const { platform, kubernetes, temporal } = installation;
  const api = new ApiClient(platform, API_TIMEOUT_MS);
  const ready = await report.check('api', (notes) => checkApi(api, notes));
  const cluster = ready
    ? await report.check('worker', (notes) => checkWorker(api, notes))
    : report.skip('worker', 'This needs the API');
  const hasNodes = cluster
    ? await report.check('nodes', (notes) => checkNodes(cluster, notes))
    : report.skip('nodes', 'This needs a worker');
  if (!hasNodes || !options.job) return report.skip('job', hasNodes ? 'As --no-job asks' : 'This needs a node');

  const isLocal = installation.config?.cluster === 'local';
  if (isLocal && options.image) report.skip('image', 'Jobs on this machine use no image');
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interruption.abort());
  const asksNothing =
    temporal && !temporal.apiKey && !(typeof temporal.tls === 'object' && temporal.tls?.clientCertPair);
  const trial = {
    image: isLocal ? undefined : options.image,
    timeoutSeconds: options.timeout,
    temporal: kubernetes && asksNothing ? temporal.address : undefined,
    interrupted: interruption.signal,
  };
  await report.check('job', (notes) => checkJob(api, trial, notes));
}

export async function runDoctor(options: DoctorOptions): Promise<void> {
  const report = new Report(Boolean(options.json));
  const installation = await report.check('configuration', (notes) => findInstallation(process.env, options, notes));
  if (installation) {
    await checkServices(report, installation);
    await checkPlatform(report, installation, options);
  }
  const [faults, warnings] = [report.count('fault'), report.count('warning')];
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const summary = options.json
    ? JSON.stringify({ ok: faults === 0, findings: report.findings })
    : `\n${counted(faults, 'fault')}, ${counted(warnings, 'warning')}.`;
  // A connection to a server that hangs must not keep the process.
  process.stdout.write(`${summary}\n`, () => process.exit(faults > 0 ? 1 : 0));
}
