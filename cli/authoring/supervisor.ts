/**
 * A crawl with a `JOBDIR` runs in a child, so that it is started again when a page sinks it, as a job is. The child
 * leaves word of such an end in the folder, where a later command finds it too.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { url as debuggerUrl } from 'node:inspector';
import { constants } from 'node:os';
import { dirname, join } from 'node:path';
import { exitWithCode } from '../../dispatch/job-process.js';
import { parseSinking, type Sinking, sinkingOf } from '../../protocol/sinking.js';

const ROLE = 'DRAGLINE_SUPERVISED';
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** By this the child asks to be started again. */
export const EXIT_SUNK = 70;
/** Runs in a row that sink with no page to suspect, after which the fault is taken to be the spider's. */
const MAX_BLIND_RUNS = 3;
const TAIL_LENGTH = 4096;

/** A terminal signals the whole process group, and npx passes the signal on as well, so one Ctrl-C can arrive twice. */
export const ECHO_MS = 100;

export const sinkingFile = (folder: string, seat: number = 1): string =>
  join(folder, seat > 1 ? `sunk-${seat}` : 'sunk');

/** Reads which run under a supervisor this process is, if any, and keeps that from the programs that a spider starts. */
export function takeRole(): 'first' | 'again' | undefined {
  const role = process.env[ROLE];
  delete process.env[ROLE];
  return role === 'first' || role === 'again' ? role : undefined;
}

function readSinking(file: string): Sinking | undefined {
  return existsSync(file) ? parseSinking(readFileSync(file, 'utf8')) : undefined;
}

export function takeSinking(file: string): Sinking | undefined {
  const sinking = readSinking(file);
  if (sinking) rmSync(file, { force: true });
  return sinking;
}

/** Only a later run's output is read, as a child that writes to a pipe shows no progress. */
function start(isFirst: boolean): { child: ChildProcess; tail(): string } {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    env: { ...process.env, [ROLE]: isFirst ? 'first' : 'again' },
    stdio: ['inherit', 'inherit', isFirst ? 'inherit' : 'pipe', 'ipc'],
  });
  let tail = '';
  child.stderr?.on('data', (chunk: Buffer) => {
    process.stderr.write(chunk);
    tail = (tail + chunk).slice(-TAIL_LENGTH);
  });
  return { child, tail: () => tail };
}

/** Why the child sank, if it did so in a way after which it is started again. */
export function reasonToRestart(
  file: string,
  code: number | null,
  signal: NodeJS.Signals | null,
  tail: string,
): Sinking | undefined {
  const told = readSinking(file);
  // A spider that kills itself is let have its way, and its page is remembered for the next command.
  if (code === EXIT_SUNK || signal === 'SIGKILL') return signal && told?.cause === 'crash' ? undefined : told;
  const sinking = signal ? sinkingOf(exitWithCode(128 + constants.signals[signal], tail)) : undefined;
  if (sinking && existsSync(dirname(file))) writeFileSync(file, JSON.stringify(sinking));
  return sinking;
}

/** A debugger is attached to this process, and would not see the spider in a child. */
export const maySupervise = (): boolean => debuggerUrl() === undefined;

/** Spares the supervisor the loading of the project, where the command line itself names the folder. */
export async function superviseIfNamed(folder: string | undefined): Promise<void> {
  if (
    folder &&
    !['null', 'None'].includes(folder) &&
    !process.env[ROLE] &&
    !process.env.DRAGLINE_SEAT &&
    maySupervise()
  )
    await supervise(folder);
}

/** Runs this command again as a child until that has ended for good, and then ends as it did. */
export async function supervise(folder: string): Promise<never> {
  let isStopping = false;
  for (let run = 0, blindRuns = 0; ; run++) {
    const { child, tail } = start(run === 0);
    const pass = (signal: NodeJS.Signals): void => {
      isStopping = true;
      child.kill(signal);
    };
    for (const signal of STOP_SIGNALS) process.on(signal, pass);
    // The child tells when it first runs a page alone.
    child.once('message', () => {
      blindRuns = -1;
    });
    const [code, signal] = await once(child, 'close');
    for (const each of STOP_SIGNALS) process.off(each, pass);
    const sinking = reasonToRestart(sinkingFile(folder), code, signal, tail());
    blindRuns = sinking?.page ? 0 : blindRuns + 1;
    if (sinking && !isStopping && blindRuns < MAX_BLIND_RUNS) {
      console.error(`${sinking.message.split(/\. Its last output|\n/)[0]}. The crawl goes on from its last commit.`);
      continue;
    }
    if (sinking && !isStopping) console.error(`error: The crawl sank ${blindRuns} times, and no page is to blame.`);
    else if (signal) process.kill(process.pid, signal);
    process.exit(sinking ? 1 : (code ?? 128 + constants.signals[signal as NodeJS.Signals]));
  }
}
