import { z } from '@hono/zod-openapi';
import { ROLES } from '../../protocol/access.js';
import { TIER_NAMES } from '../../protocol/job.js';

export const ProblemDocument = z
  .object({ type: z.string(), title: z.string(), status: z.int(), detail: z.string() })
  .openapi('Problem');

/** The name of a project or a schedule. */
export const Name = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,62}$/,
    'must be 1 to 63 letters, digits, dots, dashes or underscores, with a letter or digit first',
  );

export const VersionName = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.+!-]{0,127}$/,
    'must be 1 to 128 letters, digits or any of . _ + ! -, with a letter or digit first',
  );

export const UserName = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.@+-]{0,127}$/,
    'must be 1 to 128 letters, digits or any of . _ @ + -, with a letter or digit first',
  )
  .refine((name) => name !== 'operator', 'is reserved');

/** One line of text that Postgres can hold. */
export const Label = z
  .string()
  .min(1)
  .max(200)
  .refine((text) => text.isWellFormed() && !/\p{Cc}/u.test(text), 'must hold no control characters');

export const Tier = z.enum(TIER_NAMES).openapi('Tier');
export const RoleName = z.enum(ROLES).openapi('Role');
export const Count = z.int().min(0).max(1e9);
export const Days = z.number().min(0).max(36_500).describe('Days after its end for which a job is kept');
export const Hold = z.object({ code: z.string(), message: z.string() }).openapi('HoldReason');

export const Cursor = z.string().describe('`nextCursor` of the page before');
export const NumberCursor = z.coerce
  .number()
  .int()
  .min(0)
  .max(Number.MAX_SAFE_INTEGER)
  .describe('`nextCursor` of the page before');
export const Limit = z.coerce.number().int().min(1).max(1000).default(100);
export const NextCursor = z.string().nullable();

/** A query parameter that may be repeated. */
export function repeatable<S extends z.ZodType>(schema: S) {
  return z.preprocess((value) => [value].flat(), z.array(schema)).optional();
}

/** Cuts a list that was read with one entry more than `limit`. */
export function pageOf<T>(
  found: T[],
  limit: number,
  cursorOf: (last: T) => string | number,
): { page: T[]; nextCursor: string | null } {
  const page = found.slice(0, limit);
  return { page, nextCursor: found.length > limit ? String(cursorOf(page.at(-1)!)) : null };
}
