/** What the workers of a crew, and jobs that share a host, send and get. */
import { z } from '@hono/zod-openapi';
import { LIMIT_KINDS } from '../../protocol/pace.js';

const Amount = z.int().min(0);
const HostName = z.string().max(300);
const Closing = z.object({
  reason: z.string().transform((text) => text.slice(0, 200).toWellFormed().replaceAll('\0', '')),
  resumable: z.boolean(),
});

export const Report = z.object({
  stats: z.array(
    z.tuple([z.string(), z.enum(['add', 'max', 'min', 'set']), z.union([z.number(), z.string(), z.null()])]),
  ),
  want: Amount.max(100_000),
  skipHosts: z.array(HostName),
  load: Amount,
  isHungry: z.boolean(),
  stateVersion: Amount,
  hasStarted: z.boolean().optional(),
  closing: Closing.optional(),
  leaves: z.boolean().optional(),
});

export const Standing = z.object({
  isLead: z.boolean(),
  others: z.int(),
  hasStarted: z.boolean(),
  closing: z.object({ reason: z.string(), resumable: z.boolean() }).nullable(),
  pending: z.int(),
  starts: z.int(),
  stateVersion: z.int(),
});

const DAY_MS = 86_400_000;
/** What is beyond all reason is cut down, since refusing it would hold up the job. */
const atMost = (most: number) =>
  z
    .number()
    .min(0)
    .transform((value) => Math.min(value, most));

export const Pauses = z.array(z.tuple([HostName, z.number()]));
export const PaceNews = z.object({
  pauses: Pauses,
  budgets: z.object({ version: z.int(), digests: z.array(z.string()) }).optional(),
});

export const PaceCall = z.object({
  claims: z.array(
    z.object({
      kind: z.enum(LIMIT_KINDS),
      name: HostName,
      gapMs: atMost(DAY_MS),
      concurrency: atMost(10_000),
      rate: z.number().min(0).nullable(),
      wants: Amount,
      holds: Amount,
      releasedAt: z.number().optional(),
    }),
  ),
  pauses: z.array(z.tuple([HostName, atMost(DAY_MS)])),
});

export const PaceReply = z.object({
  now: z.number(),
  grants: z.array(
    z.object({
      gapMs: z.number(),
      window: z.tuple([z.number(), z.number()]).nullable(),
      slots: z.array(z.number()),
      permits: z.int().nullable(),
      expiresAt: z.number(),
      renewInMs: z.number(),
    }),
  ),
  pauses: Pauses,
});
