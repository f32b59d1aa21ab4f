import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import postgres from 'postgres';

/** A TCP proxy before the Postgres at `databaseUrl`. Its `url` leads there through it. */
export async function startPostgresProxy(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const target = { host: url.hostname, port: Number(url.port), noDelay: true, allowHalfOpen: true };
  const links = new Set<{ sockets: Socket[]; isSilent: boolean }>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const upstream = connect(target);
    const link = { sockets: [client, upstream], isSilent: false };
    links.add(link);
    for (const [from, to] of [link.sockets, [upstream, client]]) {
      from!.pipe(to!);
      from!.on('error', () => {});
      from!.on('close', () => {
        if (link.isSilent) return;
        to!.destroy();
        links.delete(link);
      });
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url: url.href,
    /** The open connections, or the first `count`, carry nothing more, not even their end. New ones work. */
    silence(count = Infinity) {
      const chosen = [...links].filter(({ isSilent }) => !isSilent).slice(0, count);
      for (const link of chosen) {
        link.isSilent = true;
        for (const socket of link.sockets) socket.unpipe().resume();
      }
      return chosen.length;
    },
    close() {
      server.close();
      for (const { sockets } of links) for (const socket of sockets) socket.destroy();
    },
  };
}

/**
 * As a failover does: ends every session, and makes new ones read-only until the function that it gives is called.
 * Those that were opened meanwhile stay read-only.
 */
export async function makeReadOnly(databaseUrl: string) {
  // Its own session must be able to write also when Postgres restarts meanwhile.
  const connection = { options: '-c default_transaction_read_only=off' };
  const admin = postgres(databaseUrl, { max: 1, max_lifetime: null, connection });
  const database = admin(new URL(databaseUrl).pathname.slice(1));
  await admin`alter database ${database} set default_transaction_read_only = on`;
  await admin`select pg_terminate_backend(pid) from pg_stat_activity
              where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`;
  return async () => {
    await admin`alter database ${database} reset default_transaction_read_only`;
    await admin.end();
  };
}
