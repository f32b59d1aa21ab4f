import { defineQuery, setCurrentDetails, setHandler } from '@temporalio/workflow';
import { type CycleStatus, STATUS_QUERY } from '../protocol/workflows.js';
import { platform } from './platform.js';

/** One cycle: takes queued jobs in order, as far as the cluster has room. */
export async function dispatch(cycle: number): Promise<CycleStatus> {
  const status: CycleStatus = {
    cycle,
    step: 'fetching',
    queued: 0,
    headroom: null,
    admitted: [],
    held: [],
    heldCount: 0,
    fullLot: false,
  };
  setHandler(defineQuery<CycleStatus>(STATUS_QUERY), () => status);
  // Until jobs are admitted, a cycle that keeps failing can simply give way to a fresh one.
  const { fetchQueuedJobs, computeHeadroom } = platform({ retry: { maximumAttempts: 5 } });
  const { planAdmissions, createJobs } = platform();

  status.queued = (await fetchQueuedJobs(cycle)).count;
  if (status.queued > 0) {
    status.step = 'measuring';
    status.headroom = await computeHeadroom(cycle);
    status.step = 'planning';
    Object.assign(status, await planAdmissions(cycle));
  }
  if (status.admitted.length > 0) {
    status.step = 'creating';
    await createJobs(cycle, status.admitted);
  }
  status.step = 'done';
  setCurrentDetails(`${status.queued} queued, ${status.admitted.length} admitted, ${status.heldCount} held`);
  return status;
}

/** Measures the cluster outside a cycle. */
export async function measure(): Promise<void> {
  await platform({ retry: { maximumAttempts: 2 } }).computeHeadroom();
}
