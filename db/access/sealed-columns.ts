/** Every column that holds what a secret key has encrypted, and how its rows move to the active key. */
import { type SQL, sql } from 'drizzle-orm';
import { array, type Db, rows, transaction } from '../database.js';
import type { Keyring } from './keyring.js';

const ROWS_PER_STEP = 200;

export interface SealedColumn {
  table: string;
  column: string;
  /** The table's primary key, with its types. */
  key: Record<string, string>;
  /** Whether a row holds anything that does not begin with the active key's prefix. */
  isStale(column: SQL, prefix: string): SQL;
  reseal(keyring: Keyring, text: string): string;
  /** For a column that is not text: the way to text and back. */
  asText?: { from(column: SQL): SQL; to(text: SQL): SQL };
}

const whole = {
  isStale: (column: SQL, prefix: string): SQL => sql`not starts_with(${column}, ${prefix})`,
  reseal: (keyring: Keyring, text: string): string => keyring.reseal(text),
};
const FAILURE = { job: 'bigint', n: 'bigint' };

export const SEALED_COLUMNS: SealedColumn[] = [
  {
    ...whole,
    table: 'variables',
    column: 'value',
    key: { project_id: 'int', scope: 'text', owner: 'text', name: 'text' },
    isStale: (column, prefix) => sql`secret and ${whole.isStale(column, prefix)}`,
  },
  { ...whole, table: 'webhooks', column: 'target', key: { id: 'text' } },
  { ...whole, table: 'webhooks', column: 'secret', key: { id: 'text' } },
  {
    ...whole,
    table: 'crawl_state',
    column: 'value',
    key: { job: 'bigint', name: 'text' },
    isStale: (column, prefix) =>
      sql`${column} <> '' and not starts_with(${column}, '"') and ${whole.isStale(column, prefix)}`,
  },
  { ...whole, table: 'failures', column: 'request', key: FAILURE },
  {
    table: 'failures',
    column: 'response',
    key: FAILURE,
    // As text, since Postgres cannot look into JSON that holds a NUL.
    isStale: (column, prefix) => sql`strpos(${column}::text, ${`"request":"${prefix}`}) = 0`,
    reseal(keyring, text) {
      const response = JSON.parse(text);
      return JSON.stringify({ ...response, request: keyring.reseal(response.request) });
    },
    asText: { from: (column) => sql`${column}::text`, to: (text) => sql`${text}::json` },
  },
  {
    table: 'progress',
    column: 'given_secrets',
    key: { job: 'bigint' },
    isStale: (column, prefix) => sql`exists (select from unnest(${column}) v where ${whole.isStale(sql`v`, prefix)})`,
    reseal: (keyring, text) => text.replace(/\S+/g, (stored) => keyring.reseal(stored)),
    asText: {
      from: (column) => sql`array_to_string(${column}, ' ')`,
      to: (text) => sql`string_to_array(${text}, ' ')`,
    },
  },
  {
    ...whole,
    table: 'jobs',
    column: 'request_digest',
    key: { seq: 'bigint' },
    reseal: (keyring, text) => keyring.resealDigest(text),
  },
];

/** How many rows of each column an older key has written. Columns with none are left out. */
export async function countStale(db: Db, keyring: Keyring): Promise<Map<SealedColumn, number>> {
  const counts = new Map<SealedColumn, number>();
  for (const sealed of SEALED_COLUMNS) {
    const [row] = await transaction(db, async (tx) => {
      await tx.execute(sql`set local statement_timeout = 0`);
      return rows<{ count: number }>(
        tx,
        sql`select count(*)::float8 as count from ${sql.raw(sealed.table)}
            where ${sealed.isStale(sql.raw(sealed.column), keyring.prefix)}`,
      );
    });
    if (row!.count > 0) counts.set(sealed, row!.count);
  }
  return counts;
}

/** Gives the key of the last row that it came to, or nothing at the table's end. */
async function resealStep(
  tx: Db,
  keyring: Keyring,
  sealed: SealedColumn,
  after: string[] | undefined,
): Promise<string[] | undefined> {
  const [table, column] = [sql.raw(sealed.table), sql.raw(sealed.column)];
  const key = sql.raw(Object.keys(sealed.key).join(', '));
  const types = Object.values(sealed.key);
  const last = after?.map((value, index) => sql`${value}::text::${sql.raw(types[index]!)}`);
  const keyAsText = sql.raw(`array[${Object.keys(sealed.key).join('::text, ')}::text]`);
  // It waits for no row, so it cannot deadlock with a commit. A row that is skipped is left for the next pass.
  const found = await rows<{ place: string; row_key: string[]; stored: string }>(
    tx,
    sql`select ctid::text as place, ${keyAsText} as row_key, ${sealed.asText?.from(column) ?? column} as stored
        from ${table}
        where ${sealed.isStale(column, keyring.prefix)} and ${last ? sql`(${key}) > (${sql.join(last, sql`, `)})` : sql`true`}
        order by ${key} limit ${ROWS_PER_STEP} for no key update skip locked`,
  );
  const values = found.map(({ row_key, stored }) => {
    try {
      return sealed.reseal(keyring, stored);
    } catch (error) {
      const row = `${sealed.table}.${sealed.column} of the row (${row_key.join(', ')})`;
      throw new Error(
        `${row} cannot be read. ${(error as Error).message} Or set the value anew, or delete what holds it.`,
      );
    }
  });
  const places = found.map(({ place }) => place);
  await tx.execute(
    sql`update ${table} t set ${column} = ${sealed.asText?.to(sql`given.sealed`) ?? sql`given.sealed`}
        from unnest(${array(places, 'text')}, ${array(values, 'text')}) as given (place, sealed)
        where t.ctid = any(${array(places, 'text')}::tid[]) and t.ctid = given.place::tid`,
  );
  return found.length === ROWS_PER_STEP ? found.at(-1)!.row_key : undefined;
}

/** One pass over a column, in transactions so short that no commit notices them. */
export async function resealColumn(db: Db, keyring: Keyring, sealed: SealedColumn): Promise<void> {
  let after: string[] | undefined;
  do after = await transaction(db, (tx) => resealStep(tx, keyring, sealed, after));
  while (after);
}
