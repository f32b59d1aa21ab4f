import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, closeSync, existsSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import postgres from 'postgres';
import type { Log } from '../protocol/log.js';
import { isNameless, namelessBinaries } from './nameless-user.js';
import { freePort } from './ports.js';
import { type Account, postgresAccount, postgresBinaries } from './postgres-binaries.js';
import { type Service, startService, stopRecorded } from './service.js';

export interface PostgresOptions {
  folder: string;
  password: string;
  /** An installed `postgres` to run in place of the packaged one. */
  binary?: string | undefined;
  host?: string;
  preferredPort?: number;
  /** Server settings on top of ours. */
  settings?: Record<string, string>;
  log: Log;
}

export interface RunningPostgres extends Service {
  url: string;
  port: number;
}

interface Installation {
  bin: string;
  home: string;
  account: Account | undefined;
}

/**
 * Runs one of Postgres's programs. Under root, the program reaches its home through an inherited descriptor, which
 * works however private the folders above it are.
 */
function run(
  { bin, home, account }: Installation,
  program: string,
  args: (home: string) => string[],
  output: number | 'pipe',
): ChildProcess {
  const descriptor = openSync(home, 'r');
  const reachable = account && process.platform === 'linux' ? '/proc/self/fd/3' : home;
  try {
    return spawn(join(bin, program), args(reachable), {
      ...account,
      cwd: '/',
      env: { LC_ALL: 'C', TZ: 'UTC' },
      detached: true,
      stdio: ['ignore', output, output, descriptor],
    });
  } finally {
    closeSync(descriptor);
  }
}

/** Builds the cluster under another name, so that an interrupted first start leaves nothing half made. */
async function initialise(installation: Installation, password: string): Promise<void> {
  const { home, account } = installation;
  const scratch = join(home, 'programs');
  for (const left of [join(home, 'draft'), scratch]) rmSync(left, { recursive: true, force: true });
  const bin = !account && isNameless() ? namelessBinaries(installation.bin, scratch) : installation.bin;
  writeFileSync(join(home, 'password'), password, { mode: 0o600 });
  if (account) chownSync(join(home, 'password'), account.uid, account.gid);
  const flags = ['--username=dragline', '--auth=scram-sha-256', '--encoding=UTF8', '--locale=C'];
  const child = run(
    { bin, home, account },
    'initdb',
    (at) => ['-D', `${at}/draft`, `--pwfile=${at}/password`, ...flags],
    'pipe',
  );
  const [[code], errors] = await Promise.all([once(child, 'exit'), text(child.stderr!), text(child.stdout!)]);
  rmSync(join(home, 'password'));
  rmSync(scratch, { recursive: true, force: true });
  if (code !== 0) throw new Error(`Postgres could not create its files in ${home}:\n${errors.trim()}`);
  renameSync(join(home, 'draft'), join(home, 'data'));
}

async function answers(url: string): Promise<boolean> {
  const sql = postgres(url, { max: 1, connect_timeout: 2, fetch_types: false });
  try {
    await sql`select 1`;
    return true;
  } catch {
    return false;
  } finally {
    await sql.end({ timeout: 0 });
  }
}

export const postgresUrl = (password: string, port: number, host: string = '127.0.0.1'): string =>
  `postgres://dragline:${encodeURIComponent(password)}@${host}:${port}/postgres`;

export async function startPostgres(options: PostgresOptions): Promise<RunningPostgres> {
  const { folder, password, host = '127.0.0.1', log } = options;
  await stopRecorded(folder, 'postgres');

  const account = postgresAccount();
  const home = join(folder, 'postgres');
  mkdirSync(home, { recursive: true, mode: 0o700 });
  if (account) chownSync(home, account.uid, account.gid);
  const installation = { bin: await postgresBinaries(account, options.binary), home, account };
  if (!existsSync(join(home, 'data'))) await initialise(installation, password);

  const port = await freePort(host, options.preferredPort);
  const url = postgresUrl(password, port, host);
  const settings = Object.entries({
    listen_addresses: host,
    port,
    unix_socket_directories: '',
    max_wal_size: '2GB',
    // A failed statement may carry a secret, or a whole commit.
    log_min_error_statement: 'panic',
    ...options.settings,
  }).flatMap(([name, value]) => ['-c', `${name}=${value}`]);

  const service = await startService({
    name: 'postgres',
    folder,
    log,
    spawn(logFile) {
      // The last server is known to be gone, while Postgres would take any process with its pid for it.
      rmSync(join(home, 'data', 'postmaster.pid'), { force: true });
      return run(installation, 'postgres', (at) => ['-D', `${at}/data`, ...settings], logFile);
    },
    isReady: () => answers(url),
  });
  return { ...service, url, port };
}
