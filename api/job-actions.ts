/** What the REST routes and the Scrapyd routes both do to jobs. */
import { setTimeout as sleep } from 'node:timers/promises';
import { recordActivity } from '../db/access/activity.js';
import { activeAttempt } from '../db/dispatching/queue.js';
import { createJob, type NewJob } from '../db/jobs/creation.js';
import type { JobRow } from '../db/jobs/locks.js';
import { requestStop, settle } from '../db/jobs/transitions.js';
import { beginDeliveries } from '../db/notifications/deliveries.js';
import { ENDED_STATUSES } from '../protocol/job.js';
import type { Caller } from './authentication.js';
import type { Services } from './services.js';

/** How long a running attempt has to make its last commit. Then it is fenced, so a stop never takes 3 s. */
const STOP_GRACE_MS = 2300;

export function wakeDispatcher({ background, control }: Services): void {
  background.run('wake the dispatcher', control.wakeDispatcher);
}

export async function queueJob(services: Services, caller: Caller, wanted: Omit<NewJob, 'createdBy'>): Promise<JobRow> {
  const { job, created } = await createJob(services.db, services.keyring, { ...wanted, createdBy: caller.name });
  wakeDispatcher(services);
  if (created)
    await recordActivity(services.db, {
      projectId: job.projectId,
      actor: caller.name,
      action: 'job.create',
      subject: job.id,
    });
  return job;
}

/** Resolves when the job has ended. It needs neither Temporal nor a worker, which only clear up afterwards. */
export async function stopJob(services: Services, caller: Caller, jobId: string): Promise<void> {
  const { db, control, background } = services;
  const deadline = Date.now() + STOP_GRACE_MS;
  const job = await requestStop(db, jobId);
  if (!job || ENDED_STATUSES.includes(job.status)) return;
  await recordActivity(db, { projectId: job.projectId, actor: caller.name, action: 'job.stop', subject: jobId });
  const ref = { jobId, attempt: job.attempt };
  if (job.status === 'RUNNING') {
    while (Date.now() < deadline && (await activeAttempt(db, ref))) await sleep(100);
    await settle(db, ref, { kind: 'stopped', reason: 'stopped' });
  }
  if (job.status !== 'IN_QUEUE') background.run(`end attempt ${jobId}-${job.attempt}`, () => control.signalEnded(ref));
  background.run('start deliveries', () => beginDeliveries(db, (id) => control.startDelivery(id)));
  // Room may have been kept for this job.
  wakeDispatcher(services);
}
