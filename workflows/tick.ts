import { workflowInfo } from '@temporalio/workflow';
import { platform } from './platform.js';

/** One tick of a schedule. Its workflow id holds the tick's time, and so names the one job that it may make. */
export function tick(scheduleId: string): Promise<{ jobId: string | null; skipped: string | null }> {
  return platform().fireSchedule(scheduleId, workflowInfo().workflowId);
}
