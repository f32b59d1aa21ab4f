import { randomBytes } from 'node:crypto';
import { and, asc, eq } from 'drizzle-orm';
import type { JobEvent } from '../../protocol/notifications.js';
import type { Keyring } from '../access/keyring.js';
import type { Db } from '../database.js';
import { randomId } from '../ids.js';
import { webhooks } from '../schema/projects.js';

export type Webhook = typeof webhooks.$inferSelect;

export interface NewWebhook {
  projectId: number;
  kind: Webhook['kind'];
  target: string;
  events: JobEvent[];
}

/** An HTTP webhook comes with its signing secret, which is returned here once. */
export async function createWebhook(
  db: Db,
  keyring: Keyring,
  { target, ...hook }: NewWebhook,
): Promise<{ webhook: Webhook; secret: string | null }> {
  const secret = hook.kind === 'http' ? `whsec_${randomBytes(32).toString('base64')}` : null;
  const label = hook.kind === 'http' ? new URL(target).origin : target;
  const [webhook] = await db
    .insert(webhooks)
    .values({
      ...hook,
      id: randomId(),
      label,
      target: keyring.encrypt(target),
      secret: secret && keyring.encrypt(secret),
    })
    .returning();
  return { webhook: webhook!, secret };
}

export function listWebhooks(db: Db, projectId: number, id?: string): Promise<Webhook[]> {
  const named = id === undefined ? undefined : eq(webhooks.id, id);
  return db
    .select()
    .from(webhooks)
    .where(and(eq(webhooks.projectId, projectId), named))
    .orderBy(asc(webhooks.createdAt));
}

export async function deleteWebhook(db: Db, id: string): Promise<void> {
  await db.delete(webhooks).where(eq(webhooks.id, id));
}
