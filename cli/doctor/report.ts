import { describeError } from '../../protocol/log.js';
import { printable } from '../client/output.js';

export interface Finding {
  check: string;
  status: 'ok' | 'warning' | 'fault' | 'skipped';
  message: string;
  remedy?: string | undefined;
}

/** Ends a check. Many of the platform's messages hold their remedy already. */
export class Fault extends Error {
  constructor(
    message: string,
    readonly remedy?: string,
  ) {
    super(message);
  }
}

/** How a check tells what it finds. */
export interface Notes {
  ok(message: string): void;
  warn(message: string, remedy: string): void;
}

const INDENT = ' '.repeat(24);

export class Report {
  readonly findings: Finding[] = [];

  /** Unless `quiet`, each finding is printed at once, since a check may take minutes. */
  constructor(readonly quiet: boolean) {}

  count(status: Finding['status']): number {
    return this.findings.filter((finding) => finding.status === status).length;
  }

  skip(check: string, message: string): undefined {
    this.#add({ check, status: 'skipped', message });
  }

  /** Gives what the check gives, or undefined after a fault. `remedy` is for an error that no check foresaw. */
  async check<T>(check: string, work: (notes: Notes) => Promise<T>, remedy?: string): Promise<T | undefined> {
    try {
      return await work({
        ok: (message) => this.#add({ check, status: 'ok', message }),
        warn: (message, remedy) => this.#add({ check, status: 'warning', message, remedy }),
      });
    } catch (error) {
      const message = describeError(error);
      this.#add({ check, status: 'fault', message, remedy: error instanceof Fault ? error.remedy : remedy });
      return undefined;
    }
  }

  #add(finding: Finding): void {
    this.findings.push(finding);
    if (this.quiet) return;
    const { check, status, message, remedy } = finding;
    const text = printable(remedy ? `${message}\n${remedy}` : message).replaceAll('\n', `\n${INDENT}`);
    process.stdout.write(`${(status === 'fault' ? 'FAULT' : status).padEnd(9)}${check.padEnd(15)}${text}\n`);
  }
}
