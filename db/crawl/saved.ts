/** The crawler's saved texts. Names and values are stored as JSON strings, since a plugin's may hold any text. */
import { type SQL, sql } from 'drizzle-orm';
import type { Commit } from '../../protocol/commit.js';
import type { Keyring } from '../access/keyring.js';
import type { Db } from '../database.js';
import { crawlState } from '../schema/crawl.js';
import { type Target, unnest } from './target.js';

/** With a `version`, the changes are there for the other workers of a crew to read. */
export async function storeState(
  { tx, job, keyring }: Target,
  state: Commit['state'],
  version?: number,
): Promise<void> {
  const entries = Object.entries(state);
  if (entries.length === 0) return;
  const removed = version === undefined ? null : '';
  const given = unnest(
    entries,
    ['text', ([name]) => JSON.stringify(name)],
    ['text', ([, value]) => (value === null ? removed : keyring.encrypt(JSON.stringify(value)))],
  );
  await tx.execute(
    sql`with given as (select * from ${given} as given (name, value)), removed as (
          delete from crawl_state where job = ${job.seq} and name in (select name from given where value is null)
        )
        insert into crawl_state (job, name, value, version)
        select ${job.seq}, name, value, ${version ?? null}::bigint from given where value is not null
        on conflict (job, name) do update set value = excluded.value, version = excluded.version`,
  );
}

async function read(tx: Db, keyring: Keyring, where: SQL): Promise<Commit['state']> {
  const entries = await tx.select().from(crawlState).where(where);
  const reveal = (value: string): string => JSON.parse(value.startsWith('"') ? value : keyring.decrypt(value));
  return Object.fromEntries(entries.map(({ name, value }) => [JSON.parse(name), value === '' ? null : reveal(value)]));
}

export function readState(tx: Db, keyring: Keyring, job: number): Promise<Record<string, string>> {
  return read(tx, keyring, sql`job = ${job} and value <> ''`) as Promise<Record<string, string>>;
}

/** What a crew has changed since a version, but for the version that the asker has just written. */
export function changedState({ tx, keyring, job }: Target, since: number, own: number = 0): Promise<Commit['state']> {
  return read(tx, keyring, sql`job = ${job.seq} and version > ${since} and version <> ${own}`);
}
