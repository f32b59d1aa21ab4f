/** How each process says which secret keys it holds, and learns which one to write with. */
import { setTimeout as sleep } from 'node:timers/promises';
import { eq, sql } from 'drizzle-orm';
import { describeError, type Log } from '../../protocol/log.js';
import { type Db, NOW } from '../database.js';
import { randomId } from '../ids.js';
import { openInstallation } from '../migrate.js';
import { within } from '../pool.js';
import { keyHolders } from '../schema/keys.js';
import { installation } from '../schema/projects.js';
import { type Keyring, type KeyState, keyId } from './keyring.js';

export const REPORT_MS = 2000;
/** A process that has not reported for this long has ended. */
export const HOLDER_SILENCE_SECONDS = 30;

export type Installation = typeof installation.$inferSelect;

export async function readInstallation(db: Db): Promise<Installation | undefined> {
  return (await db.select().from(installation))[0];
}

interface Holder {
  db: Db;
  keyring: Keyring;
  name: string;
  /** Gives the keyring the keys anew, where they can change while the process runs. */
  reload(): void;
  log: Log;
}

export interface KeyHolding {
  installation: string;
  /** Rejects when the database comes to need a key that this process lacks. */
  running: Promise<void>;
  stop(): Promise<void>;
}

/** Refuses keys that cannot read the database's secrets. */
export async function holdKeys({ db, keyring, name, reload, log }: Holder): Promise<KeyHolding> {
  const id = randomId();
  const stopped = new AbortController();
  const leave = (): Promise<unknown> => within(2000, db.delete(keyHolders).where(eq(keyHolders.id, id)).execute());

  /** In this order, and with the lock, so that a rotation either sees this process or is seen by it. */
  async function report(): Promise<Installation> {
    const set = { name, holds: keyring.checks, writesWith: keyring.activeCheck, seenAt: NOW };
    await db
      .insert(keyHolders)
      .values({ id, ...set })
      .onConflictDoUpdate({ target: keyHolders.id, set });
    return (await db.select().from(installation).for('share'))[0]!;
  }

  function follow(state: KeyState): void {
    const before = keyring.activeCheck;
    keyring.follow(state);
    if (before !== keyring.activeCheck) log.info(`Encrypting and signing with key ${keyId(keyring.activeCheck)}`);
  }

  async function look(): Promise<KeyState | undefined> {
    const state = await report().catch((error) => log.debug(`The keys were not reported: ${describeError(error)}`));
    // After the database is read, since a key is written to the data folder before the database names it.
    reload();
    return state ?? undefined;
  }

  async function keepReporting(): Promise<void> {
    while (await sleep(REPORT_MS, true, { signal: stopped.signal, ref: false }).catch(() => false)) {
      let state = await look();
      // A rotation may have ended between the two readings, and taken its old key from the data folder.
      if (state && keyring.misfit(state)) state = await look();
      if (state) follow(state);
    }
  }

  await openInstallation(db, keyring);
  await db.delete(keyHolders).where(sql`seen_at < now() - interval '1 day'`);
  const state = await report();
  follow(state);
  const running = keepReporting();
  return {
    installation: state.id,
    running,
    async stop() {
      stopped.abort();
      await within(2000, running)
        .catch(() => {})
        .then(leave)
        .catch(() => {});
    },
  };
}
