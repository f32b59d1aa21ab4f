import type { ChildProcess } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../protocol/log.js';
import { readJsonFile, writeJsonFile } from './json-file.js';
import { identify, type ProcessIdentity, terminate } from './process-identity.js';

const START_TIMEOUT_MS = 120_000;
const STOP_GRACE_MS = 15_000;
const MAX_LOG_BYTES = 20 * 1024 * 1024;

/** A server that runs as a child process, with its log and its pid in the data folder. */
export interface ServiceSpec {
  name: string;
  folder: string;
  /** Starts the process detached, so that Ctrl-C reaches only `up`, which stops its parts in order. */
  spawn(logFile: number): ChildProcess;
  isReady(): Promise<boolean>;
  log: Log;
}

export interface Service {
  stop(): Promise<void>;
}

const pidPath = (folder: string, name: string): string => join(folder, `${name}.pid.json`);

/** Ends the service's process if one is on record, such as one that a killed `up` left behind. */
export async function stopRecorded(folder: string, name: string): Promise<void> {
  const recorded = readJsonFile<ProcessIdentity>(pidPath(folder, name));
  // SIGINT is Postgres's fast shutdown; after SIGTERM it would wait for every client to leave.
  if (recorded) await terminate(recorded, STOP_GRACE_MS, 'SIGINT');
  rmSync(pidPath(folder, name), { force: true });
}

function openLog(path: string): number {
  if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES) renameSync(path, `${path}.1`);
  return openSync(path, 'a', 0o600);
}

/** Resolves, once the service answers, to a promise of its end. */
async function launch(spec: ServiceSpec): Promise<{ ended: Promise<void> }> {
  mkdirSync(join(spec.folder, 'logs'), { recursive: true });
  const logPath = join(spec.folder, 'logs', `${spec.name}.log`);
  const logFile = openLog(logPath);
  const child = spec.spawn(logFile);
  closeSync(logFile);
  let end: string | undefined;
  const ended = new Promise<void>((resolve) => {
    const finish = (how: string): void => {
      end = how;
      resolve();
    };
    child.once('error', (error) => finish(error.message));
    child.once('exit', (code, signal) => finish(`it ended with ${signal ?? `code ${code}`}`));
  });
  const identity = child.pid === undefined ? undefined : identify(child.pid);
  if (identity) writeJsonFile(pidPath(spec.folder, spec.name), identity);

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await spec.isReady())) {
    if (end !== undefined || Date.now() > deadline) {
      const cause = end ?? `no answer in ${START_TIMEOUT_MS / 1000} s`;
      await stopRecorded(spec.folder, spec.name);
      const tail = readFileSync(logPath, 'utf8').trimEnd().split('\n').slice(-8).join('\n');
      throw new Error(`${spec.name} did not start: ${cause}. The end of ${logPath}:\n${tail}`);
    }
    await sleep(50);
  }
  return { ended };
}

/** Starts the service, and starts it again whenever it dies, until it is stopped. Call `stopRecorded` first. */
export async function startService(spec: ServiceSpec): Promise<Service> {
  let { ended } = await launch(spec);
  let stopping = false;
  const supervised = (async (): Promise<void> => {
    for (let pauseMs = 200; ; pauseMs = Math.min(pauseMs * 2, 10_000)) {
      await ended;
      if (!stopping) await sleep(pauseMs);
      if (stopping) return;
      spec.log.warn(`${spec.name} has died; starting it again`);
      try {
        ({ ended } = await launch(spec));
        pauseMs = 100;
      } catch (error) {
        if (!stopping) spec.log.error((error as Error).message);
      }
    }
  })();
  return {
    async stop(): Promise<void> {
      stopping = true;
      await stopRecorded(spec.folder, spec.name);
      await supervised;
    },
  };
}
