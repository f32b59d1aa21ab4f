/** What a running attempt reports of itself, and the limits that are checked when it does. */
import { eq, sql } from 'drizzle-orm';
import type { Pulse, PulseReply } from '../protocol/attempt.js';
import type { AttemptRef } from '../protocol/job.js';
import { type Db, NOW, storable } from './database.js';
import { isAttempt, type JobRow, withLiveAttempt } from './locks.js';
import { attempts, jobs, progress, samples } from './schema/jobs.js';

/** Samples thin out as an attempt ages, so that a week's crawl has hardly more of them than an hour's. */
const sampleIsDue = (sinceLastMs: number, ageMs: number): boolean => sinceLastMs >= Math.max(900, ageMs / 100);

function exceededLimit(job: JobRow, ageMs: number, idleMs: number): string | null {
  if (job.timeLimit !== null && job.spentMs + ageMs >= job.timeLimit * 1000) return 'time_limit';
  if (job.stallLimit !== null && idleMs >= job.stallLimit * 1000) return 'stalled';
  return null;
}

export function recordPulse(db: Db, ref: AttemptRef, { engine, expectations }: Pulse): Promise<PulseReply> {
  return withLiveAttempt(db, ref, async (tx, job, before) => {
    const [attempt] = await tx
      .update(attempts)
      .set({ engine, lastSeenAt: NOW, peakMemory: sql`greatest(peak_memory, ${engine.memoryBytes})` })
      .where(isAttempt(before))
      .returning({ now: attempts.lastSeenAt });
    const since = (moment: Date | null): number => attempt!.now!.getTime() - (moment ?? before.admittedAt).getTime();

    if (sampleIsDue(since(before.lastSampleAt), since(before.startedAt)) || before.lastSampleAt === null) {
      const { pages, items, memoryBytes: memory, memoryLimitBytes: memoryLimit } = engine;
      await tx.insert(samples).values({ job: job.seq, pages, items, memory, memoryLimit });
      await tx.update(attempts).set({ lastSampleAt: NOW }).where(isAttempt(before));
    }
    if (expectations) await tx.update(progress).set({ expectations }).where(eq(progress.job, job.seq));

    const stop = job.stopReason ?? exceededLimit(job, since(before.startedAt), since(before.lastPageAt));
    if (stop !== job.stopReason) await tx.update(jobs).set({ stopReason: stop }).where(eq(jobs.seq, job.seq));
    return { stop };
  });
}

/** Keeps why an attempt is about to end. The text may quote a page or a spider, so it stays out of Temporal. */
export function recordCause(db: Db, ref: AttemptRef, message: string): Promise<void> {
  return withLiveAttempt(db, ref, async (tx, _job, attempt) => {
    await tx
      .update(attempts)
      .set({ message: storable(message) })
      .where(isAttempt(attempt));
  });
}
