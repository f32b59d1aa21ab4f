/** The pool of a long-lived process, which gets rid of connections that have gone silent or read-only. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectSocket, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import type postgres from 'postgres';
import type { Log } from '../protocol/log.js';
import { CONNECT_SECONDS, connect, connectAside, type Database, type Db, rows } from './database.js';

/** An idle connection is closed after this, so one that is quiet for longer is either busy or dead. */
const IDLE_SECONDS = 6;
const QUIET_SECONDS = 15;
/** A connection is given this much longer for what it had to send. */
const SENT_BYTES_PER_SECOND = 2 ** 20;
const ASKING_MS = 4000;
const LOOK_MS = 250;
/** While all is well, the server is asked only now and then. */
const LOOKS_PER_QUERY = 8;

/** False once the signal has fired. */
const pause = (ms: number, signal: AbortSignal): Promise<boolean> =>
  sleep(ms, true, { signal, ref: false }).catch(() => false);

/** Rejects when `work` takes too long, and leaves it to itself. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T> {
  const timer = new AbortController();
  const late = async (): Promise<never> => {
    await sleep(ms, undefined, { signal: timer.signal });
    throw Object.assign(new Error(`Postgres gave no answer within ${ms / 1000} s`), { code: 'ETIMEDOUT' });
  };
  return Promise.race([work, late()]).finally(() => timer.abort());
}

/** As on a server that a failover has made a standby. */
export async function isReadOnly(db: Db): Promise<boolean> {
  const [row] = await rows<{ mode: string }>(db, sql`select current_setting('transaction_read_only') as mode`);
  return row!.mode === 'on';
}

/** The pool's sockets, each with what it had carried when it was last heard from. */
class Sockets {
  readonly #open = new Map<Socket, { read: number; written: number; quietSeconds: number }>();

  readonly connect = async ({ path }: postgres.ParsedOptions, host: string, port: number): Promise<Socket> => {
    const socket = connectSocket(path ? { path } : { host, port, noDelay: true });
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_SECONDS * 1000) }).catch((error) => {
      socket.destroy();
      throw error;
    });
    this.#open.set(socket, { read: 0, written: 0, quietSeconds: 0 });
    return socket.once('close', () => this.#open.delete(socket));
  };

  /** Is called each second. Calls are counted, not time, since a process that was frozen has heard nothing either. */
  tick(): void {
    for (const [socket, last] of this.#open) {
      if (socket.bytesRead === last.read) last.quietSeconds++;
      else this.#open.set(socket, { read: socket.bytesRead, written: socket.bytesWritten, quietSeconds: 0 });
    }
  }

  quiet(): Socket[] {
    return [...this.#open].flatMap(([socket, { read, written, quietSeconds }]) => {
      const allowed = QUIET_SECONDS + Math.floor((socket.bytesWritten - written) / SENT_BYTES_PER_SECOND);
      return socket.bytesRead === read && quietSeconds >= allowed ? [socket] : [];
    });
  }
}

/** Asks over a new connection how many of the pool's sessions the server is at long work for. None, if it cannot say. */
async function countBusy(pool: Database): Promise<number> {
  const side = connectAside(pool);
  const busy = side<{ count: number }[]>`select count(*)::int as count from pg_stat_activity
    where application_name = current_setting('application_name') and pid <> pg_backend_pid()
      and wait_event_type is distinct from 'Client' and coalesce(query_start < now() - interval '5 seconds', true)`;
  try {
    return (await within(ASKING_MS, busy))[0]!.count;
  } catch {
    return 0;
  } finally {
    await side.end({ timeout: 0 });
  }
}

/** No statement has a deadline, since some are rightly long. The server tells those from connections that are dead. */
async function dropSilent(pool: Database, sockets: Sockets, log: Log): Promise<void> {
  const suspects = sockets.quiet();
  if (suspects.length === 0) return;
  const busy = await countBusy(pool);
  const silent = sockets.quiet().filter((socket) => suspects.includes(socket));
  if (silent.length <= busy) return;
  log.warn(
    `Postgres has been silent for ${QUIET_SECONDS} s on ${silent.length} of its connections, which are replaced`,
  );
  for (const socket of silent) socket.destroy();
}

/** While sessions are read-only they are renewed again and again, since only a new one can reach the new primary. */
async function renewReadOnly(
  { db, client }: Database,
  reports: { readOnly: boolean },
  log: Log,
  signal: AbortSignal,
): Promise<void> {
  for (let [was, looks] = [false, 0]; await pause(LOOK_MS, signal); ) {
    if (!was && !reports.readOnly && ++looks % LOOKS_PER_QUERY !== 0) continue;
    const is: boolean = await within(ASKING_MS, isReadOnly(db)).catch(() => was);
    if (is && !was) log.warn('Postgres is read-only, as after a failover. Connecting anew until it can be written to');
    if (was && !is) log.info('Postgres can be written to again');
    if (is || was || reports.readOnly) void client.close();
    reports.readOnly = false;
    was = is;
  }
}

export function openPool(url: string, max: number, log: Log): Database {
  const sockets = new Sockets();
  const reports = { readOnly: false };
  const closed = new AbortController();
  const pool = connect(url, {
    max,
    idle_timeout: IDLE_SECONDS,
    // Its type for a socket is narrower than Node's, though Node's is what it uses itself.
    socket: sockets.connect as never,
    // The driver's own pauses grow to 20 s, which would outlast the outage.
    backoff: (retries) => Math.min(0.05 * 2 ** retries, 2),
    // The server says so as a session opens or turns read-only, so even one among healthy ones is noticed.
    onparameter(name, value) {
      if (value === 'on' && /^(in_hot_standby|default_transaction_read_only)$/.test(name)) reports.readOnly = true;
    },
  });
  const { connection, host } = pool.client.options;
  connection.application_name = `${connection.application_name!.slice(0, 50)} ${randomBytes(4).toString('hex')}`;
  if (host.length > 1) pool.client.options.target_session_attrs ??= 'primary';

  const ticking = setInterval(() => sockets.tick(), 1000).unref();
  void (async () => {
    while (await pause(1000, closed.signal)) await dropSilent(pool, sockets, log);
  })();
  void renewReadOnly(pool, reports, log, closed.signal);
  return {
    ...pool,
    close() {
      clearInterval(ticking);
      closed.abort();
      return pool.close();
    },
  };
}
