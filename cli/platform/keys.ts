/** `keys status` and `keys rotate`. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Installation, REPORT_MS, readInstallation } from '../../db/access/key-holders.js';
import { Keyring, keyId } from '../../db/access/keyring.js';
import * as rotation from '../../db/access/rotation.js';
import { countStale, resealColumn } from '../../db/access/sealed-columns.js';
import type { Db } from '../../db/database.js';
import { settle } from '../../db/jobs/endings.js';
import { schemaState } from '../../db/migrate.js';
import { choices } from '../../db/refusal.js';
import { drawSecretKey, dropOldSecretKeys } from '../../embedded/data-folder.js';
import { type Config, readConfig } from './config.js';
import { existingFolder, withDatabase } from './folder-database.js';
import { secretKeysOf } from './secret-keys.js';

const LOOK_MS = 500;

interface Keys {
  db: Db;
  config: Config;
  keyring: Keyring;
  /** The data folder, if the keys are kept there. */
  folder: string | undefined;
}

const say = (line: string): void => void process.stdout.write(`${line}\n`);
const namesOf = (holders: rotation.KeyHolder[]): string => choices(holders.map(({ name }) => name));
const jobsOf = (refs: { jobId: string }[]): string[] => [...new Set(refs.map(({ jobId }) => jobId))];
const formerOf = (state: Installation): string[] => state.formerKeyChecks.filter((check) => check !== state.keyCheck);

function withKeys(data: string, work: (keys: Keys, state: Installation) => Promise<void>): Promise<void> {
  const config = readConfig(process.env, process.stderr.isTTY);
  return withDatabase(config, data, async ({ db }) => {
    const state = (await schemaState(db)) === 'current' ? await readInstallation(db) : undefined;
    if (!state) throw new Error('This release has not run on this database. Start the platform with it first.');
    const folder = config.secretKey ? undefined : existingFolder(data);
    const keyring = new Keyring(...secretKeysOf(config, data));
    keyring.follow(state);
    await work({ db, config, keyring, folder }, state);
  });
}

/** Asks until nothing is in the way, and says what is whenever that changes. */
async function waitFor(obstacle: () => Promise<string | false>): Promise<void> {
  for (let said = ''; ; await sleep(LOOK_MS)) {
    const text = await obstacle();
    if (!text) return;
    if (text !== said) say(text);
    said = text;
  }
}

/** In a data folder the command draws the new key itself, unless it goes on with an earlier rotation. */
function drawKey({ db, config, keyring }: Keys, folder: string): Promise<void> {
  return rotation.withInstallation(db, async () => {
    drawSecretKey(folder);
    keyring.hold(...secretKeysOf(config, folder));
  });
}

async function switchProcesses({ db, keyring, folder }: Keys, check: string): Promise<void> {
  // After an outage of Postgres, processes that are alive need a moment to say so.
  await sleep(REPORT_MS * 1.5);
  const remedy = folder ? `They read it from ${folder}.` : 'Restart them with it in DRAGLINE_SECRET_KEY.';
  await waitFor(async () => {
    const lacking = await rotation.activateKey(db, check);
    return lacking.length > 0 && `Waiting for processes that lack key ${keyId(check)}: ${namesOf(lacking)}. ${remedy}`;
  });
  await waitFor(
    async () => (await rotation.confirmSwitch(db)).length > 0 && 'Waiting for every process to take up the new key.',
  );
  keyring.follow((await readInstallation(db))!);
  say(`Every process encrypts and signs with key ${keyId(keyring.activeCheck)}.`);
}

/** A transaction that is open may yet store what it encrypted, or read, under the old key. */
async function outlastWriters(db: Db): Promise<void> {
  const stillOpen = await rotation.watchWriters(db);
  if ((await stillOpen()).length > 0) await sleep(LOOK_MS);
  await waitFor(async () => {
    const pids = await stillOpen();
    return pids.length > 0 && `Waiting for transactions to end, in the Postgres sessions ${pids.join(', ')}.`;
  });
}

async function reencrypt({ db, keyring }: Keys): Promise<void> {
  for (let passes = 0; ; passes++) {
    await outlastWriters(db);
    const state = (await readInstallation(db))!;
    keyring.follow(state);
    const stale = await countStale(db, keyring);
    if (stale.size === 0) return;
    if (passes > 1) await sleep(LOOK_MS);
    for (const [sealed, count] of stale) {
      say(`Encrypting ${sealed.table}.${sealed.column} anew: ${count}`);
      await resealColumn(db, keyring, sealed);
    }
  }
}

async function outlastAttempts({ db }: Keys, restartJobs: boolean | undefined): Promise<void> {
  for (const ref of restartJobs ? await rotation.earlierAttempts(db) : []) {
    await settle(db, ref, { kind: 'interrupted', reason: 'key_rotated', message: 'The secret key was changed' });
    say(`Job ${ref.jobId} resumes with a new token.`);
  }
  await waitFor(async () => {
    const jobs = jobsOf(await rotation.earlierAttempts(db));
    const remedy = 'To have them resume with new tokens, run this again with --restart-jobs.';
    return jobs.length > 0 && `Waiting for jobs whose tokens the old key signed: ${choices(jobs)}. ${remedy}`;
  });
}

export function runRotate({ data, restartJobs }: { data: string; restartJobs?: boolean }): Promise<void> {
  return withKeys(data, async (keys, found) => {
    const { db, keyring, folder } = keys;
    if (folder) await drawKey(keys, folder);
    const [check, ...old] = keyring.checks as [string, ...string[]];
    if (old.length === 0) {
      throw new Error(
        'There is no new key to change to. Restart every API and worker with the new key in DRAGLINE_SECRET_KEY and the present one in DRAGLINE_OLD_SECRET_KEYS. Then run this with the same variables.',
      );
    }
    if (!folder && found.keyCheck === check && found.formerKeyChecks.length === 0)
      return say(`DRAGLINE_SECRET_KEY is in use already, as key ${keyId(check)}. The old key can go.`);
    await switchProcesses(keys, check);
    await reencrypt(keys);
    await outlastAttempts(keys, restartJobs);
    // That wait may have been long, and only a look that comes last can vouch for the data.
    await reencrypt(keys);
    if (!(await rotation.retireFormerKeys(db, check)))
      throw new Error('Another rotation has begun meanwhile, to a newer key. Let that one finish.');
    if (!folder) return say('Done. The old key can go: remove DRAGLINE_OLD_SECRET_KEYS.');
    await rotation.withInstallation(db, async (_tx, state) => {
      if (state.keyCheck === secretCheck(keys, folder) && formerOf(state).length === 0) dropOldSecretKeys(folder);
    });
    say(`Done. The old key is gone from ${folder}. Earlier backups hold their own copy of it.`);
  });
}

const secretCheck = ({ config }: Keys, folder: string): string =>
  new Keyring(...secretKeysOf(config, folder)).activeCheck;

export function runStatus({ data }: { data: string }): Promise<void> {
  return withKeys(data, async ({ db, keyring }, state) => {
    say(`Key ${keyId(state.keyCheck)} encrypts and signs.`);
    for (const { name, holds } of await rotation.liveHolders(db)) say(`  ${name} holds ${holds.map(keyId).join(', ')}`);
    const [wanted] = keyring.checks;
    if (wanted !== state.keyCheck)
      return say(`Key ${keyId(wanted!)} is not in use yet, so the old key must stay. Run \`dragline keys rotate\`.`);
    if (formerOf(state).length === 0) return say('No old key is needed.');
    for (const [{ table, column }, count] of await countStale(db, keyring))
      say(`  Rows of ${table}.${column} under an old key: ${count}`);
    const jobs = jobsOf(await rotation.earlierAttempts(db));
    if (jobs.length > 0) say(`  Jobs whose tokens an old key signed: ${choices(jobs)}`);
    say(`The old key ${formerOf(state).map(keyId).join(', ')} must stay until \`dragline keys rotate\` has finished.`);
  });
}
