/**
 * A local job is a folder and a process group. The folder holds:
 *
 *   job.json   the tier and the supervisor's identity; never a secret
 *   pid        the job's own process, for people and tools
 *   stderr     what that process wrote there
 *   exit       its exit code
 *
 * The supervisor is a few lines of `sh`. It outlives the platform, so the exit code is known after a restart too.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { TierName } from '../protocol/job.js';
import { identify, type ProcessIdentity } from './process-identity.js';

export interface JobRecord {
  version: 1;
  tier: TierName;
  createdAt: number;
  supervisor: ProcessIdentity;
}

export interface Launch {
  tier: TierName;
  command: string[];
  env: Record<string, string>;
  cwd: string | undefined;
}

const STDERR_TAIL_BYTES = 4096;
const STDERR_MAX_BYTES = 8 * 1024 * 1024;

// Standard input closes once the creator has tried to rename the draft into place, or has died. Only the supervisor
// whose draft got there goes on, so whenever a creator dies, and however many race, there is a record and one process
// or there is neither. The last line ends whatever the job's process left behind.
const SUPERVISOR = `
folder=$1 draft=$2; shift 2
read -r _
[ -e "$folder/\${draft##*/}" ] || { rm -rf "$draft"; exit; }
"$@" &
trap '' HUP INT TERM
echo $! >"$folder/pid"
wait $! 2>/dev/null
echo $? >"$folder/exit"
kill -s KILL 0`;

function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}

function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/** Starts the job and returns its supervisor, or returns nothing when another creator was first. */
export async function launch(folder: string, { tier, command, env, cwd }: Launch): Promise<ChildProcess | undefined> {
  fs.mkdirSync(dirname(folder), { recursive: true, mode: 0o700 });
  if (cwd) fs.mkdirSync(cwd, { recursive: true });
  const draft = fs.mkdtempSync(join(dirname(folder), '.draft-'));
  const stderr = fs.openSync(join(draft, 'stderr'), 'a');
  let child: ChildProcess | undefined;
  try {
    const args = ['-c', SUPERVISOR, basename(folder), folder, draft, ...command];
    child = spawn('/bin/sh', args, { env, cwd, detached: true, stdio: ['pipe', 'ignore', stderr] });
    await once(child, 'spawn');
    child.unref();
    const supervisor = identify(child.pid!);
    if (!supervisor) throw new Error('its supervisor ended at once');
    const record: JobRecord = { version: 1, tier, createdAt: Date.now(), supervisor };
    fs.writeFileSync(join(draft, 'job.json'), JSON.stringify(record));
    fs.writeFileSync(join(draft, basename(draft)), '');
    fs.renameSync(draft, folder);
    return child;
  } catch (error) {
    fs.rmSync(draft, { recursive: true, force: true });
    if (hasCode(error, 'ENOTEMPTY', 'EEXIST')) return undefined;
    throw error;
  } finally {
    child?.stdin?.destroy();
    fs.closeSync(stderr);
  }
}

export function listFolders(parent: string): string[] {
  return unlessMissing(() => fs.readdirSync(parent)) ?? [];
}

/** Undefined when there is no such job, or when a power cut left its record empty. */
export function readRecord(folder: string): JobRecord | undefined {
  const text = unlessMissing(() => fs.readFileSync(join(folder, 'job.json'), 'utf8'));
  try {
    return text ? (JSON.parse(text) as JobRecord) : undefined;
  } catch {
    return undefined;
  }
}

export function readNumber(folder: string, file: 'pid' | 'exit'): number | undefined {
  const text = unlessMissing(() => fs.readFileSync(join(folder, file), 'utf8'));
  return text?.endsWith('\n') ? Number(text) : undefined;
}

export function readStderrTail(folder: string): string {
  const file = unlessMissing(() => fs.openSync(join(folder, 'stderr'), 'r'));
  if (file === undefined) return '';
  try {
    const tail = Buffer.alloc(STDERR_TAIL_BYTES);
    const start = Math.max(fs.fstatSync(file).size - tail.length, 0);
    const text = tail.toString('utf8', 0, fs.readSync(file, tail, 0, tail.length, start));
    return start === 0 ? text : text.slice(text.trimEnd().indexOf('\n') + 1);
  } finally {
    fs.closeSync(file);
  }
}

/** Keeps a talkative job from filling the disk. The process appends, so it goes on at the new end. */
export function trimStderr(folder: string): void {
  const path = join(folder, 'stderr');
  if ((fs.statSync(path, { throwIfNoEntry: false })?.size ?? 0) <= STDERR_MAX_BYTES) return;
  unlessMissing(() => fs.writeFileSync(path, readStderrTail(folder)));
}
