import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import postgres from 'postgres';
import { afterAll, expect, test } from 'vitest';
import { startPostgres } from '../../embedded/postgres.js';
import { postgresAccount, postgresBinaries } from '../../embedded/postgres-binaries.js';
import { quiet, removeFolder, scratchFolder } from '../support/platform-services.js';

const folder = scratchFolder();
chmodSync(folder, 0o755);
afterAll(() => removeFolder(folder));

async function query(binary: string | undefined, statement: string) {
  const server = await startPostgres({ folder, binary, password: 'test-password', log: quiet });
  const sql = postgres(server.url);
  try {
    return await sql.unsafe(statement);
  } finally {
    await sql.end();
    await server.stop();
  }
}

test('a named Postgres opens the data that the packaged one wrote', async () => {
  const named = process.env.DRAGLINE_POSTGRES_BIN ?? join(await postgresBinaries(postgresAccount()), 'postgres');
  await query(undefined, `create table kept as select 'žluť' as word`);
  const rows = await query(named, `select word, setting from kept, pg_config where name = 'BINDIR'`);
  expect(rows.map((row) => [row.word, join(row.setting, 'postgres')])).toEqual([['žluť', named]]);
});

test('a named Postgres that could not open the data folder is refused with the cause', async () => {
  const bin = join(folder, 'bin');
  const named = (path: string) => postgresBinaries(postgresAccount(), path);
  const program = (name: string, version: string) =>
    writeFileSync(join(bin, name), `#!/bin/sh\necho '${name} (PostgreSQL) ${version}'\n`, { mode: 0o755 });
  mkdirSync(bin);
  await expect(named(bin)).rejects.toThrow('that is no program named `postgres`');
  await expect(named(join(bin, 'postgres'))).rejects.toThrow(`cannot run ${bin}/postgres`);
  program('postgres', '15.4');
  await expect(named(join(bin, 'postgres'))).rejects.toThrow('its version is "postgres (PostgreSQL) 15.4"');
  program('postgres', '18.1');
  await expect(named(join(bin, 'postgres'))).rejects.toThrow(`cannot run ${bin}/initdb`);
});
