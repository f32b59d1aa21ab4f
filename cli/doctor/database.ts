import { sql } from 'drizzle-orm';
import type { Keyring } from '../../db/access/keyring.js';
import { connect, type Db, databaseCode, greet, rows } from '../../db/database.js';
import { openInstallation, schemaState } from '../../db/migrate.js';
import { isReadOnly, within } from '../../db/pool.js';
import { installation } from '../../db/schema/projects.js';
import { describeError } from '../../protocol/log.js';
import { Fault, type Notes } from './report.js';

const DEADLINE_MS = 15_000;
const NEARLY_FULL = 0.9;
const REMEDIES: Record<string, string> = {
  '28P01': 'Correct the user and the password in DATABASE_URL.',
  '28000': "Correct the user and the sslmode in DATABASE_URL, or admit this host in Postgres's pg_hba.conf.",
  '3D000': "Create the database with ENCODING 'UTF8', or correct its name in DATABASE_URL.",
  '42501': "Make the user of DATABASE_URL the database's owner.",
  '53300': "Raise Postgres's max_connections, or lower DATABASE_POOL_SIZE.",
};

async function examine(db: Db, where: string, keyring: Keyring, notes: Notes): Promise<void> {
  if (await isReadOnly(db))
    throw new Fault(`Postgres at ${where} is read-only, as a standby is`, 'Point DATABASE_URL at the primary.');
  const state = await schemaState(db);
  if (state === 'behind')
    throw new Fault(`The database at ${where} lacks migrations of this release`, 'Run `dragline migrate`.');
  if (state === 'ahead')
    throw new Fault(`A newer Dragline has migrated the database at ${where}`, 'Run that release, or restore a backup.');

  if ((await db.$count(installation)) > 0) {
    await openInstallation(db, keyring).catch((error) => {
      throw databaseCode(error) ? error : new Fault(error.message);
    });
  }

  const [server] = await rows<{ version: string; used: number; most: number }>(
    db,
    sql`select split_part(current_setting('server_version'), ' ', 1) as version,
               (select sum(numbackends)::int from pg_stat_database) as used,
               current_setting('max_connections')::int as most`,
  );
  const { version, used, most } = server!;
  notes.ok(`Postgres ${version} at ${where} has this release's schema, and the secret key fits`);
  if (used >= most * NEARLY_FULL) notes.warn(`${used} of ${most} connections are in use`, REMEDIES['53300']!);
}

/** Changes nothing. */
export async function checkDatabase(url: string, keyring: Keyring, notes: Notes): Promise<void> {
  const where = URL.parse(url)?.host || 'DATABASE_URL';
  const database = connect(url, { max: 1 });
  try {
    await within(
      DEADLINE_MS,
      greet(database).then(() => examine(database.db, where, keyring, notes)),
    );
  } catch (error) {
    if (error instanceof Fault) throw error;
    throw new Fault(
      `Postgres at ${where} cannot be used: ${describeError(error)}`,
      REMEDIES[databaseCode(error) ?? ''] ??
        'Check that Postgres runs there and can be reached, and check DATABASE_URL.',
    );
  } finally {
    await database.close();
  }
}
