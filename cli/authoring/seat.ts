/** What a process knows that `crew.ts` has started as one of a crawl's workers. */
import { STOP_SIGNALS } from './supervisor.js';

export const SEAT = 'DRAGLINE_SEAT';

export interface SeatInfo {
  seat: number;
  /** Where the crawl is kept. */
  folder: string;
}

export interface ToWorker {
  signal: NodeJS.Signals;
}

/** A worker's last word: whether it has ended the whole crawl, and what it failed of. */
export interface ToKeeper {
  ends: 'crawl' | 'itself';
  error?: string;
}

/** Keeps the variable from the programs that a spider starts. */
export function takeSeat(): SeatInfo | undefined {
  const text = process.env[SEAT];
  delete process.env[SEAT];
  // A terminal signals every worker, and it is for their parent to decide what follows.
  if (text) for (const signal of STOP_SIGNALS) process.on(signal, () => {});
  return text ? JSON.parse(text) : undefined;
}

export function onParentsSignal(handle: (signal: NodeJS.Signals) => void): void {
  process.on('message', ({ signal }: Partial<ToWorker>) => signal && handle(signal));
}

export function tellEnd(word: ToKeeper): Promise<unknown> {
  return new Promise((resolve) => process.send!(word, resolve));
}
