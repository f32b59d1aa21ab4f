/** What `up` shows as it starts: its log, or for the demo a few named steps, with the log in a file. */
import { appendFileSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Log } from '../../protocol/log.js';
import { createSteps } from './assets/steps.js';
import { createLog, type LogOptions } from './log.js';

const MAX_LOG_BYTES = 20 * 1024 * 1024;

export interface StartReport {
  log: Log;
  step<T>(name: string, work: () => Promise<T>): Promise<T>;
  /** Called once the data folder is this process's own. Gives the log's file, if it has one. */
  keepLogIn(folder: string): string | undefined;
  /** Throws the error again, with the place of the log. */
  fail(error: unknown): never;
}

export function plainReport(options: LogOptions): StartReport {
  return {
    log: createLog(options),
    step: (_name, work) => work(),
    keepLogIn: () => undefined,
    fail(error) {
      throw error;
    },
  };
}

/** Warnings and errors are printed as well as kept, so that no trouble passes unseen. */
export function stepReport(): StartReport {
  const steps = createSteps(process.stderr);
  let file: string | undefined;

  function keep(line: string): void {
    // A line has only the local time of day. Swedish writes the local date as ISO does.
    const date = new Date().toLocaleDateString('sv');
    try {
      if (file) appendFileSync(file, `${date} ${line}\n`, { mode: 0o600 });
    } catch {
      // A full disk must not turn a line of the log into a failure.
      steps.print(line);
    }
  }
  const log = createLog({ level: 'info', format: 'text' }, (line, level) => {
    keep(line);
    if (level !== 'info') steps.print(line);
  });

  return {
    log,
    step(name, work) {
      log.info(name);
      return steps.run(name, work);
    },
    keepLogIn(folder) {
      mkdirSync(join(folder, 'logs'), { recursive: true });
      file = join(folder, 'logs', 'dragline.log');
      if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES) renameSync(file, `${file}.1`);
      return file;
    },
    fail(error) {
      if (file && error instanceof Error) {
        createLog({ level: 'error', format: 'text' }, keep).error(error.message);
        error.message += `\nThe log is in ${file}`;
      }
      throw error;
    },
  };
}
