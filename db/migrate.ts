import { fileURLToPath } from 'node:url';
import { sql } from 'drizzle-orm';
import { readMigrationFiles } from 'drizzle-orm/migrator';
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js';
import { migrate as applyMigrations } from 'drizzle-orm/postgres-js/migrator';
import type { Keyring } from './access/keyring.js';
import { connect, type Db, databaseCode, greet, rows } from './database.js';
import { randomId } from './ids.js';
import { installation } from './schema/projects.js';

const MIGRATION_LOCK = 0x647261676c;
const UNDEFINED_TABLE = '42P01';

const migrationsFolder = (): string => fileURLToPath(new URL('assets/migrations', import.meta.url));

async function requireUtf8(db: Db): Promise<void> {
  const [row] = await rows<{ encoding: string }>(db, sql`select current_setting('server_encoding') as encoding`);
  if (row!.encoding === 'UTF8') return;
  throw new Error(`The database's encoding is ${row!.encoding}. Create one with ENCODING 'UTF8' for DATABASE_URL.`);
}

/** Whether the database lacks migrations of this release, has just these, or was migrated by a later release. */
export async function schemaState(db: Db): Promise<'behind' | 'current' | 'ahead'> {
  const ours = readMigrationFiles({ migrationsFolder: migrationsFolder() }).at(-1)!.folderMillis;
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

/** Brings the schema up to date. Any number of processes may call it at once: they take turns. */
export async function migrate(url: string): Promise<void> {
  // The lock belongs to a session, so all of this runs on one connection that is never renewed.
  const database = connect(url, { max: 1, max_lifetime: null });
  const { db, close } = database;
  try {
    await greet(database);
    await db.execute(sql`set statement_timeout = 0`);
    await requireUtf8(db);
    await db.execute(sql`select pg_advisory_lock(${MIGRATION_LOCK})`);
    await applyMigrations(db as PostgresJsDatabase, { migrationsFolder: migrationsFolder() });
  } finally {
    await close();
  }
}

/** This installation's id, drawn at the first call. Refuses a key other than the one that its secrets were encrypted with. */
export async function openInstallation(db: Db, keyring: Keyring): Promise<string> {
  const keyCheck = keyring.sign('key-check', '');
  await db
    .insert(installation)
    .values({ id: randomId(6), keyCheck })
    .onConflictDoNothing();
  const [row] = await db.select().from(installation);
  if (row!.keyCheck === keyCheck) return row!.id;
  throw new Error(
    'DRAGLINE_SECRET_KEY is not the key that this database was first used with, so its secrets cannot be read. Set the original key, on every API and worker.',
  );
}
