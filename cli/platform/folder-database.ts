/** The database of a platform, for a command that works on it directly, whether or not `up` runs. */
import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { connect, type Database, greet } from '../../db/database.js';
import { folderPorts, folderSecrets, holderOf, openDataFolder } from '../../embedded/data-folder.js';
import { postgresUrl, startPostgres } from '../../embedded/postgres.js';
import { describeError } from '../../protocol/log.js';
import type { Config } from './config.js';
import { createLog } from './log.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

type Work<T> = (database: Database, url: string) => Promise<T>;

/** The absolute path of a data folder that a platform has used. */
export function existingFolder(data: string): string {
  const path = resolve(data);
  if (existsSync(join(path, 'secrets.json'))) return path;
  throw new Error(`${path} is no data folder. Name the one that \`dragline up\` uses with --data.`);
}

/** The address of the Postgres that a running `up` has started in its data folder. */
export function runningDatabaseUrl(path: string): string | undefined {
  const port = holderOf(path) && folderPorts(path).postgres;
  return port ? postgresUrl(folderSecrets(path).postgresPassword, port) : undefined;
}

async function connected<T>(url: string, remedy: string, work: Work<T>): Promise<T> {
  const database = connect(url, { max: 2 });
  try {
    await greet(database).catch((error) => {
      throw new Error(`Postgres cannot be used: ${describeError(error)}. ${remedy}`);
    });
    return await work(database, url);
  } finally {
    await database.close();
  }
}

/** Holds the folder and runs its Postgres for as long as `work` takes. Postgres gets no Ctrl-C of its own. */
export async function withOwnPostgres<T>(config: Config, path: string, work: Work<T>): Promise<T> {
  const folder = openDataFolder(path);
  const starting = startPostgres({
    folder: path,
    binary: process.env.DRAGLINE_POSTGRES_BIN,
    password: folder.secrets.postgresPassword,
    log: createLog(config.log),
  });
  let interrupt = (): void => {};
  const interrupted = new Promise<never>((_, reject) => {
    interrupt = () => reject(new Error('Interrupted. Run the command again.'));
  });
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    const done = starting.then(({ url }) => connected(url, `See ${path}/logs/postgres.log.`, work));
    return await Promise.race([done, interrupted]);
  } finally {
    await (await starting.catch(() => undefined))?.stop();
    folder.release();
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

/** DATABASE_URL if it is set, as for `up`, and otherwise the data folder's Postgres. */
export async function withDatabase<T>(config: Config, data: string, work: Work<T>): Promise<T> {
  if (config.databaseUrl) return connected(config.databaseUrl, 'Check DATABASE_URL.', work);
  const path = existingFolder(data);
  if (!existsSync(join(path, 'postgres', 'data')))
    throw new Error(`${path} holds no database. Set DATABASE_URL as it is set for the platform.`);
  const running = runningDatabaseUrl(path);
  if (running) return connected(running, 'If `dragline up` is just starting or stopping, try again.', work);
  const owner = statSync(join(path, 'secrets.json')).uid;
  // Postgres would leave files that the platform's own user cannot open.
  if (process.getuid && owner !== process.getuid())
    throw new Error(`${path} belongs to user ${owner}. Run this as that user, or while \`dragline up\` runs.`);
  return withOwnPostgres(config, path, work);
}
