import {
  condition,
  continueAsNew,
  defineQuery,
  defineSignal,
  executeChild,
  setHandler,
  sleep,
  workflowInfo,
} from '@temporalio/workflow';
import { type DispatcherInput, STATUS_QUERY, WAKE_SIGNAL, type WakeUp, workflowIds } from '../protocol/workflows.js';
import type { dispatch } from './dispatch.js';
import { platform } from './platform.js';

const CYCLES_PER_RUN = 25;

/** Runs one cycle, and tells whether another should follow at once. */
async function runCycle(installation: string, cycle: number): Promise<boolean> {
  try {
    const { fullLot, admitted, heldCount } = await executeChild<typeof dispatch>('dispatch', {
      workflowId: workflowIds.cycle(installation, cycle),
      args: [cycle],
      staticSummary: `Dispatch cycle ${cycle}`,
    });
    // While the cluster is full, each new job would otherwise cost a cycle that can admit nothing.
    if (admitted.length === 0 && heldCount > 0) await sleep('500 milliseconds');
    return fullLot;
  } catch {
    // The failure stands on the cycle's own workflow. If the dispatcher itself was cancelled, this sleep ends it.
    await sleep('5 seconds');
    return true;
  }
}

/**
 * The one workflow that starts dispatch cycles, which is why they never overlap. Wake-ups only set a flag, so any
 * number of them during a cycle make one more.
 */
export async function dispatcher({ installation, retryDelaySeconds }: DispatcherInput): Promise<void> {
  let woken = true;
  let cycle = 0;
  setHandler(defineSignal<[WakeUp?]>(WAKE_SIGNAL), (wakeUp) => {
    woken = true;
    retryDelaySeconds = wakeUp?.retryDelaySeconds ?? retryDelaySeconds;
  });
  setHandler(defineQuery(STATUS_QUERY), () => ({
    latestCycle: workflowIds.cycle(installation, cycle),
    retryDelaySeconds,
  }));

  cycle = await platform().lastCycle();
  for (let count = 0; count < CYCLES_PER_RUN && !workflowInfo().continueAsNewSuggested; count++) {
    woken = false;
    if (await runCycle(installation, ++cycle)) woken = true;
    await condition(() => woken, retryDelaySeconds * 1000);
  }
  // A run begins with a cycle, and one is due at this point.
  await continueAsNew<typeof dispatcher>({ installation, retryDelaySeconds });
}
