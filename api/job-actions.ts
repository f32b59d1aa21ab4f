/** What the REST routes and the Scrapyd routes both do to jobs. */

import { setTimeout as sleep } from 'node:timers/promises';
import { recordActivity } from '../db/access/activity.js';
import { activeAttempts } from '../db/dispatching/queue.js';
import { createJob, type NewJob } from '../db/jobs/creation.js';
import { requestStop, settle } from '../db/jobs/endings.js';
import { findJob } from '../db/jobs/jobs.js';
import type { JobRow } from '../db/jobs/locks.js';
import { beginDeliveries } from '../db/notifications/deliveries.js';
import type { AttemptRef } from '../protocol/job.js';
import type { Caller } from './authentication.js';
import { workersOf } from './schemas/workers.js';
import type { Services } from './services.js';

/** How long a running attempt has to make its last commit. Then it is fenced, so a stop never takes 3 s. */
const STOP_GRACE_MS = 2300;

export function wakeDispatcher({ background, control }: Services): void {
  background.run('wake the dispatcher', control.wakeDispatcher);
}

/** For an attempt that was ended from outside. */
export function tellEnded({ background, control }: Services, ref: AttemptRef): void {
  background.run(`end attempt ${ref.jobId}-${ref.attempt}`, () => control.signalEnded(ref));
}

export async function tellWorkers({ db, control }: Services, ref: AttemptRef): Promise<void> {
  const record = await findJob(db, ref.jobId);
  if (record?.crew)
    await control.signalWorkers(ref, { workers: workersOf(record), workersAsOf: new Date().toISOString() });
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
  const { job, live = [] } = (await requestStop(db, jobId)) ?? {};
  if (!job) return;
  await recordActivity(db, { projectId: job.projectId, actor: caller.name, action: 'job.stop', subject: jobId });
  if (job.status === 'RUNNING') {
    while (Date.now() < deadline && (await activeAttempts(db, [jobId])).length > 0) await sleep(100);
    for (const { attempt } of live) await settle(db, { jobId, attempt }, { kind: 'stopped', reason: 'stopped' });
  }
  for (const { attempt } of live) tellEnded(services, { jobId, attempt });
  background.run('start deliveries', () => beginDeliveries(db, (id) => control.startDelivery(id)));
  // Room may have been kept for this job.
  wakeDispatcher(services);
}
