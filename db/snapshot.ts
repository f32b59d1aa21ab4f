/** A whole database as one gzipped file of COPY text for each table. It needs no program but the server. */
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import type postgres from 'postgres';

export interface Snapshot {
  /** The time stamp of the last migration that the tables had. */
  migration: number;
  tables: { name: string; columns: string[]; rows: number }[];
  sequences: { name: string; value: string }[];
}

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;
const target = ({ name, columns }: Omit<Snapshot['tables'][0], 'rows'>): string =>
  `public.${quoted(name)} (${columns.map(quoted).join(', ')})`;
const fileOf = (folder: string, table: string): string => join(folder, `${encodeURIComponent(table)}.gz`);

/** Writes all tables as they were at one moment, while others go on writing. `atMoment` runs just after that moment. */
export function writeSnapshot(
  client: postgres.Sql,
  folder: string,
  atMoment: (tx: postgres.TransactionSql) => Promise<void>,
): Promise<Snapshot> {
  return client.begin('isolation level repeatable read read only', async (tx) => {
    await tx`set local statement_timeout = 0`;
    await tx`set local idle_in_transaction_session_timeout = 0`;
    const [last] = await tx`select max(created_at)::float8 as at from drizzle.__drizzle_migrations`;
    const listed = await tx<{ name: string; columns: string[] }[]>`
      select c.relname::text as name, array_agg(a.attname::text order by a.attnum) as columns
      from pg_class c join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
      where c.relnamespace = 'public'::regnamespace and c.relkind = 'r' and a.attgenerated = ''
      group by c.relname order by c.relname`;
    // A migration now waits for the backup's end.
    await tx.unsafe(`lock table ${listed.map(({ name }) => `public.${quoted(name)}`).join(', ')} in access share mode`);
    await atMoment(tx);
    const tables: Snapshot['tables'] = [];
    for (const table of listed) {
      const source = await tx.unsafe(`copy ${target(table)} to stdout`).readable();
      const file = createWriteStream(fileOf(folder, table.name), { mode: 0o600, flush: true });
      await pipeline(source, createGzip({ level: 1 }), file);
      const [counted] = await tx.unsafe(`select count(*)::float8 as rows from public.${quoted(table.name)}`);
      tables.push({ ...table, rows: counted!.rows });
    }
    const sequences = await tx<Snapshot['sequences']>`
      select sequencename::text as name, last_value::text as value from pg_sequences
      where schemaname = 'public' and last_value is not null`;
    return { migration: last!.at, tables, sequences: [...sequences] };
  });
}

/** Fills a database that has the snapshot's migrations and no rows. It takes a superuser. */
export async function loadSnapshot(client: postgres.Sql, folder: string, snapshot: Snapshot): Promise<void> {
  await client.begin(async (tx) => {
    // Foreign keys go unchecked, so the tables need no order.
    await tx`set local session_replication_role = replica`;
    for (const table of snapshot.tables) {
      const file = fileOf(folder, table.name);
      try {
        const sink = await tx.unsafe(`copy ${target(table)} from stdin`).writable();
        await pipeline(createReadStream(file), createGunzip(), sink);
        const [counted] = await tx.unsafe(`select count(*)::float8 as rows from public.${quoted(table.name)}`);
        if (counted!.rows !== table.rows) throw new Error(`it has ${counted!.rows} rows instead of ${table.rows}`);
      } catch (error) {
        throw new Error(
          `${file} cannot be restored: ${(error as Error).message}. Copy the backup anew, or take another.`,
        );
      }
    }
    for (const { name, value } of snapshot.sequences)
      await tx`select setval(${`public.${quoted(name)}`}::text::regclass, ${value}::text::bigint)`;
  });
  await client`analyze`;
}
