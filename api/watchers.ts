import { markWatched } from '../db/crawl/news.js';
import type { JobRow } from '../db/jobs/locks.js';
import { ACTIVE_STATUSES } from '../protocol/job.js';
import type { Services } from './services.js';

/** Whoever reads a job that runs wants to see it move. If the mark fails, the job only looks slower. */
export function noteWatcher({ db }: Services, job: JobRow): void {
  if (ACTIVE_STATUSES.includes(job.status)) markWatched(db, job.seq).catch(() => {});
}
