import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort } from '../../embedded/ports.js';
import { postgresAccount } from '../../embedded/postgres-binaries.js';
import { until } from './platform-client.js';
import { removeFolder, scratchFolder } from './platform-services.js';

export const PGBOUNCER = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'pgbouncer'))
  .find((path) => existsSync(path));

/** A real PgBouncer in transaction mode, which hands out its few sessions in turn. Its `url` leads through it. */
export async function startPgBouncer(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const [folder, port] = [scratchFolder(), await freePort('127.0.0.1')];
  chmodSync(folder, 0o755);
  writeFileSync(join(folder, 'users'), `"${url.username}" "${url.password}"\n`);
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    `[databases]
* = host=${url.hostname} port=${url.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${folder}/users
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
`,
  );
  const child = spawn(PGBOUNCER!, [join(folder, 'pgbouncer.ini')], { ...postgresAccount(), cwd: '/' });
  const closed = once(child, 'close');
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  await until(() => log.includes('process up') || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`PgBouncer did not start:\n${log}`);
  url.port = String(port);
  return {
    url: url.href,
    async stop() {
      child.kill('SIGKILL');
      await closed;
      removeFolder(folder);
    },
  };
}
