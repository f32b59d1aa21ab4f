import { z } from '@hono/zod-openapi';
import type { GivenVariable } from '../../db/projects/variables.js';
import { MAX_WORKERS } from '../../protocol/crew.js';
import { Days, Label, Tier, VersionName } from './common.js';

const MAX_DEPTH = 32;

function isShallow(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((inner) => isShallow(inner, levels - 1));
}

export const Values = z
  .record(z.string(), z.unknown())
  .refine((values) => isShallow(values, MAX_DEPTH), `must nest at most ${MAX_DEPTH} deep`);

export const VariableName = z
  .string()
  .regex(/^[A-Za-z_]\w{0,127}$/, 'must be 1 to 128 letters, digits or underscores, with no digit first')
  .refine((name) => !/^(DRAGLINE_|MEMUSAGE_LIMIT_MB$)/.test(name), 'is reserved for the platform');

export const VariableValue = z
  .string()
  .max(65_536)
  .refine((text) => text.isWellFormed() && !text.includes('\0'), 'must be text without NUL');

const SecretOrNot = z.strictObject({ value: VariableValue, secret: z.boolean().optional() });

export const Env = z
  .record(
    VariableName,
    z.union(
      [VariableValue, z.number(), z.boolean(), SecretOrNot],
      'must be text, a number, a boolean or {value, secret}',
    ),
  )
  .refine((env) => Object.keys(env).length <= 200, 'must have at most 200 variables')
  .describe('Environment variables. `{"value": "…", "secret": true}` makes one secret.');

export function variablesOf(env: z.output<typeof Env> = {}): GivenVariable[] {
  return Object.entries(env).map(([name, given]) =>
    typeof given === 'object' ? { name, ...given } : { name, value: String(given) },
  );
}

export const ShownVariable = z
  .object({ name: z.string(), value: z.string().nullable().describe('Null when secret'), secret: z.boolean() })
  .openapi('Variable');

const Seconds = z
  .int()
  .min(1)
  .max(2 ** 31 - 1);

export const JobOptions = z.strictObject({
  args: Values.optional().describe("The spider's arguments. It gets each as text, and any other value as its JSON"),
  settings: Values.optional(),
  tags: z.array(Label).max(50).optional(),
  tier: Tier.optional().describe("By default the spider's default tier, or else the project's, or else LARGE"),
  maxTier: Tier.optional().describe('How far the job may move up when it runs out of memory; `tier` by default'),
  workers: z
    .int()
    .min(1)
    .max(MAX_WORKERS)
    .optional()
    .describe('The processes that share the crawl, each of `tier`; 1 by default'),
  priority: z.int32().optional().describe('Higher goes first; 0 by default'),
  version: VersionName.optional().describe("The project's active version by default"),
  timeLimit: Seconds.nullable()
    .optional()
    .describe('Seconds of running, over all attempts, after which the job is stopped'),
  stallLimit: Seconds.nullable()
    .optional()
    .describe('Seconds without a finished page after which the job fails; 3600 by default, null for none'),
  retentionDays: Days.nullable().optional(),
});
