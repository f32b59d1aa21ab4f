import { condition, continueAsNew, defineSignal, setHandler } from '@temporalio/workflow';
import { WAKE_SIGNAL } from '../protocol/workflows.js';
import { platform } from './platform.js';

const ROUNDS_PER_RUN = 50;

/** Does a round, then another after the pause or a wake-up; at once if the round says that work is left. */
async function repeat(pauseMs: number, round: () => Promise<unknown>): Promise<void> {
  let woken = false;
  setHandler(defineSignal(WAKE_SIGNAL), () => {
    woken = true;
  });
  for (let count = 0; count < ROUNDS_PER_RUN; count++) {
    woken = false;
    // A failure stands in the history, and the next round tries again.
    const workIsLeft = await round().catch(() => false);
    if (workIsLeft !== true) await condition(() => woken, pauseMs);
  }
  await continueAsNew();
}

export function drift(): Promise<void> {
  const { mendAttempts, mendJobs, mendSchedules, startDeliveries } = platform({ retry: { maximumAttempts: 3 } });
  return repeat(120_000, () => Promise.allSettled([mendAttempts(), mendJobs(), mendSchedules(), startDeliveries()]));
}

export function retention(): Promise<void> {
  return repeat(300_000, platform({ retry: { maximumAttempts: 3 } }).sweep);
}
