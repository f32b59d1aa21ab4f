import { randomBytes } from 'node:crypto';
import {
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';

const LOCK_PREFIX = 'lock.';
/** A process that cannot be seen from here shows that it lives by touching its lock. */
const TOUCH_MS = 2000;
const STALE_MS = 30_000;

interface Holder {
  pid: number;
  /** Names the machine and the container in which `pid` has its meaning. */
  place: string;
  /** Tells the process from a later one with its id, where the system can. */
  started: string | undefined;
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Undefined for a process that is gone or dead, and on a system with no /proc. */
function startOf(pid: number): string | undefined {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields?.[0] === 'Z' ? undefined : fields?.[19];
}

function self(): Holder {
  const place = `${hostname()} ${attempt(() => readlinkSync('/proc/self/ns/pid')) ?? ''}`;
  return { pid: process.pid, place, started: startOf(process.pid) };
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Who holds this lock, or undefined if its process has died. */
function describeHolder(path: string, here: string): string | undefined {
  const holder = attempt((): Holder => JSON.parse(readFileSync(path, 'utf8')));
  // An empty lock is that of a process which has yet to look for ours, or died before it could.
  if (!holder) return undefined;
  if (holder.place === here) {
    const lives = holder.started === undefined ? exists(holder.pid) : startOf(holder.pid) === holder.started;
    return lives ? `process ${holder.pid}` : undefined;
  }
  const age = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  const where = String(holder.place).split(' ')[0];
  return age < STALE_MS
    ? `a process on ${where} (if that has died, it is free in ${STALE_MS / 1000} seconds)`
    : undefined;
}

/**
 * Takes the folder for this process and gives the function that gives it up, or else says who holds it. Each contender
 * writes a lock of its own before it looks for others, so two never both get it.
 */
export function tryLockFolder(folder: string): { release(): void } | { holder: string } {
  const me = self();
  const own = join(folder, `${LOCK_PREFIX}${randomBytes(6).toString('hex')}`);
  writeFileSync(own, JSON.stringify(me));
  const locks = readdirSync(folder).filter((name) => name.startsWith(LOCK_PREFIX));
  const others = locks.map((name) => join(folder, name)).filter((path) => path !== own);
  const holder = others.map((path) => describeHolder(path, me.place)).find(Boolean);
  // A holder that came and went may have cleared our lock away while it was still empty.
  if (holder || !existsSync(own)) {
    rmSync(own, { force: true });
    return { holder: holder ?? 'another process' };
  }
  for (const path of others) rmSync(path, { force: true });
  const timer = setInterval(() => attempt(() => utimesSync(own, new Date(), new Date())), TOUCH_MS).unref();
  return {
    release() {
      clearInterval(timer);
      rmSync(own, { force: true });
    },
  };
}
