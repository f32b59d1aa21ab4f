import { fileURLToPath } from 'node:url';
import { sql } from 'drizzle-orm';
import { type MigrationMeta, readMigrationFiles } from 'drizzle-orm/migrator';
import { PgDialect } from 'drizzle-orm/pg-core';
import type { Keyring } from './access/keyring.js';
import { connect, type Db, databaseCode, greet, rows } from './database.js';
import { randomId } from './ids.js';
import { installation } from './schema/projects.js';

const MIGRATION_LOCK = 0x647261676c;
const UNDEFINED_TABLE = '42P01';

const migrationsFolder = (): string => fileURLToPath(new URL('assets/migrations', import.meta.url));
const migrations = (): MigrationMeta[] => readMigrationFiles({ migrationsFolder: migrationsFolder() });

async function requireUtf8(db: Db): Promise<void> {
  const [row] = await rows<{ encoding: string }>(db, sql`select current_setting('server_encoding') as encoding`);
  if (row!.encoding === 'UTF8') return;
  throw new Error(`The database's encoding is ${row!.encoding}. Create one with ENCODING 'UTF8' for DATABASE_URL.`);
}

/** Whether the database lacks migrations of this release, has just these, or was migrated by a later release. */
export async function schemaState(db: Db): Promise<'behind' | 'current' | 'ahead'> {
  const ours = migrations().at(-1)!.folderMillis;
  try {
    const query = sql`select coalesce(max(created_at), 0)::float8 as at from drizzle.__drizzle_migrations`;
    const { at } = (await rows<{ at: number }>(db, query))[0]!;
    if (at === ours) return 'current';
    return at < ours ? 'behind' : 'ahead';
  } catch (error) {
    if (databaseCode(error) === UNDEFINED_TABLE) return 'behind';
    throw error;
  }
}

export const knowsMigration = (stamp: number): boolean => migrations().some((each) => each.folderMillis === stamp);

/**
 * Brings the schema up to date, or up to the migration with that time stamp. Any number of processes may call it at
 * once: they take turns. It is one transaction that leaves nothing in its session, so it works through any pooler.
 */
export async function migrate(url: string, upTo: number = Infinity): Promise<void> {
  const database = connect(url, { max: 1 });
  try {
    await greet(database);
    await requireUtf8(database.db);
    const wanted = migrations().filter(({ folderMillis }) => folderMillis <= upTo);
    await database.db.transaction(async (tx) => {
      await tx.execute(sql`set local statement_timeout = 0`);
      await tx.execute(sql`set local lock_timeout = 0`);
      await tx.execute(sql`select pg_advisory_xact_lock(${MIGRATION_LOCK})`);
      await new PgDialect().migrate(wanted, tx._.session as never, { migrationsFolder: migrationsFolder() });
    });
  } finally {
    await database.close();
  }
}

/** Draws this installation's id at the first call. Refuses keys that cannot read its secrets. */
export async function openInstallation(db: Db, keyring: Keyring): Promise<void> {
  await db
    .insert(installation)
    .values({ id: randomId(6), keyCheck: keyring.activeCheck })
    .onConflictDoNothing();
  keyring.follow((await db.select().from(installation))[0]!);
}
