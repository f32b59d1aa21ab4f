/** Finds the installation that `doctor` is to check, and as much of its configuration as this process can see. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Keyring } from '../../db/access/keyring.js';
import { folderPorts, folderSecrets } from '../../embedded/data-folder.js';
import { readJsonFile } from '../../embedded/json-file.js';
import { isAlive, type ProcessIdentity } from '../../embedded/process-identity.js';
import { type KubernetesOptions, kubernetesOptions } from '../../k8s/options.js';
import type { TemporalTarget } from '../../protocol/temporal-target.js';
import type { Platform } from '../client/api-client.js';
import { choosePlatform, readLogins } from '../client/platforms.js';
import { configuredTemporal } from '../platform/backing.js';
import { type Config, type Environment, readConfig } from '../platform/config.js';
import { runningDatabaseUrl } from '../platform/folder-database.js';
import { DEFAULT_DATA_FOLDER, DEFAULT_PORT } from '../platform/options.js';
import { secretKeysOf } from '../platform/secret-keys.js';
import type { DoctorOptions } from './options.js';
import { Fault, type Notes } from './report.js';

/** Without more than `platform`, all is checked through the API. */
export interface Installation {
  platform: Platform;
  config?: Config;
  databaseUrl?: string | undefined;
  keyring?: Keyring;
  temporal?: TemporalTarget | undefined;
  kubernetes?: KubernetesOptions | undefined;
  /** The data folder of a running `up`. */
  folder?: string;
}

async function ofUp(env: Environment, config: Config, folder: string, platform: Platform): Promise<Installation> {
  const ports = folderPorts(folder);
  const runs = (service: string): boolean => existsSync(join(folder, `${service}.pid.json`));
  const host =
    config.cluster === 'kubernetes' && config.jobTemporalAddress ? new URL(platform.url).hostname : '127.0.0.1';
  const ownTemporal = { address: `${host}:${ports.temporal}`, namespace: env.TEMPORAL_NAMESPACE || 'default' };
  const otherTemporal = env.TEMPORAL_ADDRESS || env.TEMPORAL_PROFILE ? await configuredTemporal(env) : undefined;
  return {
    platform,
    folder,
    databaseUrl: runs('postgres') ? runningDatabaseUrl(folder) : config.databaseUrl,
    keyring: new Keyring(...secretKeysOf(config, folder)),
    temporal: runs('temporal') ? ownTemporal : otherTemporal,
  };
}

/** For `api` and `worker`, whose variables this process shares. */
async function ofVariables(env: Environment, config: Config, folder: string): Promise<Installation> {
  const kept = existsSync(join(folder, 'secrets.json')) ? folderSecrets(folder) : undefined;
  const temporal = await configuredTemporal(env);
  const needed = {
    DATABASE_URL: config.databaseUrl,
    TEMPORAL_ADDRESS: temporal.address,
    DRAGLINE_SECRET_KEY: config.secretKey ?? kept?.secretKey,
    DRAGLINE_ADMIN_TOKEN: env.DRAGLINE_TOKEN || (config.adminToken ?? kept?.adminToken),
    DRAGLINE_JOB_API_URL: config.jobApiUrl ?? (config.cluster === 'local' ? `http://127.0.0.1:${DEFAULT_PORT}` : ''),
  };
  const unset = Object.entries(needed).flatMap(([name, value]) => (value ? [] : [name]));
  if (unset.length > 0) {
    throw new Fault(
      `Not set: ${unset.join(', ')}`,
      "Give the API, the worker and this command the platform's variables, or pass --platform to check through the API alone.",
    );
  }
  const given = {
    DRAGLINE_URL: env.DRAGLINE_URL || needed.DRAGLINE_JOB_API_URL,
    DRAGLINE_TOKEN: needed.DRAGLINE_ADMIN_TOKEN,
  };
  const platform = choosePlatform({ ...env, ...given }, undefined);
  return {
    platform,
    databaseUrl: needed.DATABASE_URL,
    keyring: new Keyring(...secretKeysOf(config, folder)),
    temporal,
  };
}

export async function findInstallation(env: Environment, options: DoctorOptions, notes: Notes): Promise<Installation> {
  const fromOutside = (): Installation => {
    const platform = choosePlatform(env, options.platform);
    notes.ok(`The platform at ${platform.url}, through its API alone`);
    return { platform };
  };
  if (options.platform !== undefined) return fromOutside();

  const config = readConfig(env, false);
  const kubernetes = config.cluster === 'kubernetes' ? kubernetesOptions(env) : undefined;
  const folder = resolve(options.data ?? DEFAULT_DATA_FOLDER);
  const up = readJsonFile<Platform & { process: ProcessIdentity }>(join(folder, 'running.json'));
  const meansFolder = options.data !== undefined || !(env.DRAGLINE_URL || readLogins(env).current);
  let found: Installation;
  if (up && isAlive(up.process) && (meansFolder || env.DRAGLINE_URL === up.url)) {
    found = await ofUp(env, config, folder, { url: up.url, token: up.token });
    notes.ok(`\`dragline up\` in ${folder}`);
  } else if (config.databaseUrl || kubernetes) {
    found = await ofVariables(env, config, folder);
    notes.ok(`The variables are valid, and jobs run ${kubernetes ? 'on Kubernetes' : 'on this machine'}`);
  } else if (options.data !== undefined || (meansFolder && existsSync(folder))) {
    throw new Fault(`No \`dragline up\` runs in ${folder}`, 'Start it, or name its data folder with --data.');
  } else {
    return fromOutside();
  }
  if (config.jobTemporalAddress) {
    notes.warn(
      "DRAGLINE_JOB_TEMPORAL_ADDRESS gives jobs the platform's Temporal credentials, and with them every project's workflows",
      'Unset it.',
    );
  }
  return { ...found, config, kubernetes };
}
