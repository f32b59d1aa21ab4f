import { and, desc, eq, inArray, sql } from 'drizzle-orm';
import { BUILD_SPIDER } from '../../protocol/built-in.js';
import type { JobEvent, Notification } from '../../protocol/notifications.js';
import { type Db, NOW, storable } from '../database.js';
import { randomId } from '../ids.js';
import type { JobRow } from '../jobs/locks.js';
import { progress } from '../schema/jobs.js';
import { deliveries, projects, webhooks } from '../schema/projects.js';

export type DeliveryRow = typeof deliveries.$inferSelect;

function eventsOf({ spider, status, flags }: JobRow): JobEvent[] {
  // A receiver expects a crawl's results, and whoever deploys is told of the build.
  if (spider === BUILD_SPIDER) return [];
  if (status === 'COMPLETED') return flags.length > 0 ? ['job.completed', 'job.flagged'] : ['job.completed'];
  return [status === 'ERROR' ? 'job.failed' : 'job.stopped'];
}

/** Writes a delivery for each of the project's webhooks that wants to hear of this job's end. */
export async function enqueueNotifications(tx: Db, job: JobRow): Promise<void> {
  const hooks = await tx.select().from(webhooks).where(eq(webhooks.projectId, job.projectId)).for('key share');
  const wanted = hooks.flatMap((hook) =>
    eventsOf(job)
      .filter((event) => hook.events.includes(event))
      .map((event) => ({ hook, event })),
  );
  if (wanted.length === 0) return;
  const [found] = await tx
    .select({
      project: projects.name,
      itemCount: progress.itemCount,
      failureCount: progress.failureCount,
      stats: progress.stats,
    })
    .from(progress)
    .innerJoin(projects, eq(projects.id, job.projectId))
    .where(eq(progress.job, job.seq));
  const { id, spider, version, status, finishReason, error, tags, flags } = job;
  const times = { startedAt: job.startedAt?.toISOString() ?? null, finishedAt: job.finishedAt?.toISOString() ?? null };
  const summary: Notification['job'] = {
    id,
    spider,
    version,
    status,
    finishReason,
    error,
    tags,
    flags,
    ...times,
    ...found!,
  };
  await tx
    .insert(deliveries)
    .values(
      wanted.map(({ hook, event }) => ({ id: randomId(), webhookId: hook.id, notification: { event, job: summary } })),
    );
}

/** Hands deliveries that have no workflow yet to `begin`, which must be safe to repeat. */
export async function beginDeliveries(db: Db, begin: (deliveryId: string) => Promise<void>): Promise<void> {
  const waiting = await db
    .select({ id: deliveries.id })
    .from(deliveries)
    .where(eq(deliveries.status, 'new'))
    .limit(200);
  for (const { id } of waiting) {
    await begin(id);
    await db
      .update(deliveries)
      .set({ status: 'sending' })
      .where(and(eq(deliveries.id, id), eq(deliveries.status, 'new')));
  }
}

/** Undefined when it is delivered or given up, or its webhook is deleted. */
export async function unsentDelivery(
  db: Db,
  id: string,
): Promise<{ delivery: DeliveryRow; hook: typeof webhooks.$inferSelect } | undefined> {
  const [found] = await db
    .select({ delivery: deliveries, hook: webhooks })
    .from(deliveries)
    .innerJoin(webhooks, eq(webhooks.id, deliveries.webhookId))
    .where(and(eq(deliveries.id, id), inArray(deliveries.status, ['new', 'sending'])));
  return found;
}

export async function recordTry(db: Db, id: string, error: string | null): Promise<void> {
  const result =
    error === null ? ({ status: 'delivered', deliveredAt: NOW, error } as const) : { error: storable(error) };
  await db
    .update(deliveries)
    .set({ tries: sql`tries + 1`, ...result })
    .where(eq(deliveries.id, id));
}

export async function giveUpDelivery(db: Db, id: string): Promise<void> {
  await db
    .update(deliveries)
    .set({ status: 'failed' })
    .where(and(eq(deliveries.id, id), sql`status <> 'delivered'`));
}

export function recentDeliveries(db: Db, webhookId: string): Promise<DeliveryRow[]> {
  return db
    .select()
    .from(deliveries)
    .where(eq(deliveries.webhookId, webhookId))
    .orderBy(desc(deliveries.createdAt))
    .limit(50);
}
