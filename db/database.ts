import { Param, SQL, StringChunk, sql } from 'drizzle-orm';
import type { PgDatabase } from 'drizzle-orm/pg-core';
import { drizzle, type PostgresJsQueryResultHKT } from 'drizzle-orm/postgres-js';
import postgres from 'postgres';
import { giveWay, requireSettings, sessionTarget } from './session.js';

/** The pool, or a transaction on it. */
export type Db = PgDatabase<PostgresJsQueryResultHKT>;

export interface Database {
  db: Db;
  client: postgres.Sql;
  close(): Promise<void>;
}

export const CONNECT_SECONDS = 10;

export function connect(url: string, options: postgres.Options<Record<string, never>> = {}): Database {
  const target = sessionTarget(url, process.env);
  const client = postgres(target.url, {
    max: 10,
    connect_timeout: CONNECT_SECONDS,
    onnotice: () => {},
    ...target.options,
    ...options,
    connection: { ...target.options.connection, ...options.connection },
  });
  const db = drizzle(client, { casing: 'snake_case' });
  const twin = drizzle(withPreparedStatements(client), { casing: 'snake_case' });
  PREPARING.set(db, twin).set(twin, twin);
  return { db, client, close: () => client.end({ timeout: 5 }) };
}

const PREPARING = new WeakMap<Db, Db>();

/** Drizzle sends every statement as a new one. Behind a pooler the driver prepares none, whatever it is asked. */
function withPreparedStatements(client: postgres.Sql): postgres.Sql {
  const changes = {
    unsafe: (text: string, values: never[]) => client.unsafe(text, values, { prepare: true }),
    begin: (work: (inner: postgres.Sql) => unknown) =>
      client.begin((inner) => work(withPreparedStatements(inner as unknown as postgres.Sql)) as never),
  };
  return new Proxy(client, { get: (target, name) => Reflect.get(name in changes ? changes : target, name) });
}

/**
 * The same database, for the few statements that every job sends again and again: each connection plans them once. A
 * plan outlives the size that a table had then, so a transaction on it keeps to indexes.
 */
export const preparing = (db: Db): Db => PREPARING.get(db) ?? db;

/**
 * Settings for one transaction. A job's rows arrive faster than Postgres gathers statistics, and it would take a young
 * job's half a million rows for a handful that are cheaper to scan and sort.
 */
export const ALONG_INDEXES: SQL = sql.raw(
  ['enable_sort', 'enable_seqscan', 'jit'].map((name) => `set_config('${name}', 'off', true)`).join(', '),
);

/** One connection that is opened as the pool's are, and does not wait for them. */
export function connectAside({ client }: Database): postgres.Sql {
  return postgres({ ...client.options, socket: undefined, max: 1 } as unknown as postgres.Options<
    Record<string, never>
  >);
}

/**
 * A pooler tells its client a process id of its own. It may give each transaction another session, which lacks the
 * statements that were prepared by name, so none is, unless the URL says `prepare=true`.
 */
async function adaptToPooler({ client }: Database, trial: postgres.Sql): Promise<void> {
  const answer = await trial.unsafe<{ pid: number }[]>('select pg_backend_pid() as pid');
  if (answer[0]!.pid === answer.state.pid) return;
  // The driver's default is `true`, while what the URL says stays text.
  if (client.options.prepare === true) client.options.prepare = false;
  await requireSettings(trial);
}

/** Opens the first session, in a way that the server or its pooler accepts. */
export async function greet(database: Database): Promise<void> {
  for (;;) {
    // The pool would answer a try that follows a failure with that failure.
    const trial = connectAside(database);
    try {
      return await adaptToPooler(database, trial);
    } catch (error) {
      if (!giveWay(database.client.options, error as Error)) throw error;
    } finally {
      await trial.end({ timeout: 0 });
    }
  }
}

/** A transaction whose locks a frozen or cut-off process cannot keep. */
export function transaction<T>(db: Db, work: (tx: Db) => Promise<T>): Promise<T> {
  return db.transaction(async (tx) => {
    const plans = PREPARING.get(db) === db ? sql`, ${ALONG_INDEXES}` : sql``;
    const settings = change(tx, sql`select set_config('idle_in_transaction_session_timeout', '20s', true)${plans}`);
    // The first statement of the work goes right behind, without waiting for the answer.
    return (await Promise.all([settings, Promise.resolve(tx).then(work)]))[1];
  });
}

/** A list as one parameter, however long it is. */
export function array(values: readonly unknown[], type: string): SQL {
  return new SQL([new Param(values), new StringChunk(`::${type}[]`)]);
}

/** Rows of a statement written in SQL. Postgres's 64-bit integers come as strings unless cast to `float8`. */
export async function rows<T = Record<string, unknown>>(db: Db, statement: SQL): Promise<T[]> {
  return (await db.execute(statement)) as unknown as T[];
}

/** Runs a statement, and tells how many rows it changed. */
export async function change(db: Db, statement: SQL): Promise<number> {
  return (await db.execute(statement)).count;
}

/** The database's clock, which all processes share. */
export const NOW: SQL<Date> = sql`clock_timestamp()`;

/** Text as Postgres can hold it. */
export function storable(text: string): string {
  return text.toWellFormed().replaceAll('\0', '\uFFFD');
}

/** The SQLSTATE or connection error code behind a failed query. */
export function databaseCode(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return (error as { code?: string }).code ?? databaseCode(error.cause);
}
