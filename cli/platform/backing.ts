/** Connects a platform process to Postgres and Temporal. */
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { registerSearchAttributes, temporalClient } from '../../control/connection.js';
import { Control } from '../../control/control.js';
import { holdKeys } from '../../db/access/key-holders.js';
import { Keyring } from '../../db/access/keyring.js';
import { type Database, type Db, greet } from '../../db/database.js';
import { migrate, schemaState } from '../../db/migrate.js';
import { isReadOnly, openPool } from '../../db/pool.js';
import { describeError, type Log } from '../../protocol/log.js';
import type { TemporalTarget } from '../../protocol/temporal-target.js';
import type { Config, Environment } from './config.js';
import type { Lifetime } from './lifetime.js';
import { secretKeysOf } from './secret-keys.js';

const PATIENCE_MS = 10_000;
const READ_ONLY =
  'Postgres is read-only, as a standby is, or a server whose disk is full. Point DATABASE_URL at the primary, or turn default_transaction_read_only off';

export interface Backing {
  db: Db;
  keyring: Keyring;
  control: Control;
  temporal: TemporalTarget;
}

/** From Temporal's standard variables and profiles. The address is empty when they name none. */
export async function configuredTemporal(env: Environment): Promise<TemporalTarget> {
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  const overrideEnvVars = Object.fromEntries(
    Object.entries(env).filter(([name, value]) => name.startsWith('TEMPORAL_') && value),
  );
  const { connectionOptions, namespace } = loadClientConnectConfig({
    overrideEnvVars: overrideEnvVars as Record<string, string>,
  });
  const { address = '', apiKey, metadata, tls } = connectionOptions;
  return { address, namespace: namespace ?? 'default', apiKey, metadata, tls: tls ?? undefined } as TemporalTarget;
}

/** Services that start together need a moment. After that, the operator is told what to check. */
async function patiently<T>(
  what: string,
  remedy: string,
  stopping: AbortSignal | undefined,
  attempt: () => Promise<T>,
): Promise<T> {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(250)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline || stopping?.aborted)
        throw new Error(`${what} cannot be used: ${describeError(error)}. ${remedy}`);
    }
  }
}

/** Brings the schema up to date, and tells whether there was anything to do. */
export async function ensureSchema(database: Database, url: string, stopping?: AbortSignal): Promise<boolean> {
  const state = await patiently('Postgres', 'Check DATABASE_URL.', stopping, async () => {
    await greet(database);
    return schemaState(database.db);
  });
  if (state === 'ahead')
    throw new Error('A newer Dragline has migrated this database. Run that release, or restore a backup.');
  if (state === 'behind' && (await isReadOnly(database.db))) throw new Error(`${READ_ONLY}.`);
  if (state === 'behind') await migrate(url);
  return state === 'behind';
}

/** A failover passes, so a process that starts during one waits for its end. The pool connects anew meanwhile. */
async function untilWritable(database: Database, stopping: AbortSignal, log: Log): Promise<void> {
  const readOnly = (): Promise<boolean> =>
    patiently('Postgres', 'Check DATABASE_URL.', stopping, async () => {
      await greet(database);
      return isReadOnly(database.db);
    });
  for (let looks = 0; await readOnly(); looks++) {
    if (looks % 60 === 0) log.warn(`${READ_ONLY}. Waiting until it can be written to`);
    await sleep(500, undefined, { signal: stopping });
  }
}

export async function openBacking(
  lifetime: Lifetime,
  config: Config,
  where: { databaseUrl: string; secretKey: string; temporal: TemporalTarget; data?: string },
  log: Log,
): Promise<Backing> {
  const { databaseUrl, temporal } = where;
  const database = openPool(databaseUrl, config.databasePoolSize, log);
  const { db, close } = database;
  lifetime.onStop(close);
  await untilWritable(database, lifetime.stopping, log);
  await ensureSchema(database, databaseUrl, lifetime.stopping);
  const keyring = where.data
    ? new Keyring(...secretKeysOf(config, where.data))
    : new Keyring(where.secretKey, config.oldSecretKeys);
  const { installation, running, stop } = await holdKeys({
    db,
    keyring,
    name: `process ${process.pid} on ${hostname()}`,
    reload() {
      // A data folder that is unreadable for a moment is no reason to end.
      try {
        if (where.data && !config.secretKey) keyring.hold(...secretKeysOf(config, where.data));
      } catch (error) {
        log.warn(describeError(error));
      }
    },
    log,
  });
  lifetime.dependOn(running);
  lifetime.onStop(stop);

  const client = temporalClient(temporal);
  lifetime.onStop(() => client.connection.close());
  const { namespace, address } = temporal;
  await patiently(`Temporal at ${address}`, 'Check TEMPORAL_ADDRESS and TEMPORAL_NAMESPACE.', lifetime.stopping, () =>
    client.withDeadline(Date.now() + 5000, () => client.workflowService.describeNamespace({ namespace })),
  );
  const refusal = await registerSearchAttributes(client);
  if (refusal) log.warn(`Workflows go without search attributes, which could not be registered: ${refusal}`);
  const { retryDelaySeconds } = config;
  return {
    db,
    keyring,
    temporal,
    control: new Control({ client, installation, retryDelaySeconds, searchable: !refusal }),
  };
}
