import { and, asc, eq, or, type SQL, sql } from 'drizzle-orm';
import type { Assignment } from '../../protocol/attempt.js';
import type { Keyring } from '../access/keyring.js';
import { array, type Db } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import { progress } from '../schema/jobs.js';
import { VARIABLE_SCOPES, variables } from '../schema/projects.js';

export type VariableScope = (typeof VARIABLE_SCOPES)[number];
export type Variable = Assignment['variables'][number];

export interface VariableOwner {
  projectId: number;
  scope: VariableScope;
  owner: string;
}

/** A variable as people see it: a secret one has no value. */
export interface ShownVariable {
  name: string;
  value: string | null;
  secret: boolean;
}

export type GivenVariable = Omit<Variable, 'secret'> & { secret?: boolean | undefined };

const conceal = ({ name, value, secret }: Variable): ShownVariable => ({ name, value: secret ? null : value, secret });

function ownedBy({ projectId, scope, owner }: VariableOwner): SQL {
  return and(eq(variables.projectId, projectId), eq(variables.scope, scope), eq(variables.owner, owner))!;
}

/** Without `secret`, a variable that is secret stays so. Gives the variables as they may be shown. */
export async function setVariables(
  db: Db,
  keyring: Keyring,
  owner: VariableOwner,
  given: GivenVariable[],
): Promise<ShownVariable[]> {
  if (given.length === 0) return [];
  const secrets = new Set((await listVariables(db, owner)).filter(({ secret }) => secret).map(({ name }) => name));
  const stored = await db
    .insert(variables)
    .values(
      given.map(({ name, value, secret = secrets.has(name) }) => ({
        ...owner,
        name,
        secret,
        value: secret ? keyring.encrypt(value) : value,
      })),
    )
    .onConflictDoUpdate({
      target: [variables.projectId, variables.scope, variables.owner, variables.name],
      set: { value: sql`excluded.value`, secret: sql`excluded.secret` },
    })
    .returning();
  return stored.map(conceal);
}

/** Deletes one variable, or all of an owner's. Tells whether there was any. */
export async function deleteVariables(db: Db, owner: VariableOwner, name?: string): Promise<boolean> {
  const named = name === undefined ? undefined : eq(variables.name, name);
  return (await db.delete(variables).where(and(ownedBy(owner), named))).count > 0;
}

export async function listVariables(db: Db, owner: VariableOwner): Promise<ShownVariable[]> {
  const found = await db.select().from(variables).where(ownedBy(owner)).orderBy(asc(variables.name));
  return found.map(conceal);
}

function reveal(keyring: Keyring, { name, value, secret }: Variable): Variable {
  return { name, secret, value: secret ? keyring.decrypt(value) : value };
}

export async function revealVariables(db: Db, keyring: Keyring, owner: VariableOwner): Promise<Variable[]> {
  return (await db.select().from(variables).where(ownedBy(owner))).map((variable) => reveal(keyring, variable));
}

/** A job's variables in the clear, from the farthest scope to the nearest. Of two with one name, the later wins. */
async function variablesOfJob(db: Db, keyring: Keyring, job: JobRow): Promise<Variable[]> {
  const owners = { project: '', spider: job.spider, schedule: job.scheduleId, job: job.id };
  const scopes = VARIABLE_SCOPES.filter((scope) => owners[scope] !== null);
  const found = await db
    .select()
    .from(variables)
    .where(or(...scopes.map((scope) => ownedBy({ projectId: job.projectId, scope, owner: owners[scope]! }))));
  return scopes.flatMap((scope) => found.filter((row) => row.scope === scope).map((row) => reveal(keyring, row)));
}

/** The secrets that a job's attempts have been given, whether or not its variables still hold them. */
export async function givenSecrets(db: Db, keyring: Keyring, job: JobRow): Promise<string[]> {
  const [found] = await db.select({ sealed: progress.givenSecrets }).from(progress).where(eq(progress.job, job.seq));
  return (found?.sealed ?? []).map((value) => keyring.decrypt(value));
}

/** The variables for an attempt that starts, and the secrets that only earlier attempts had. */
export async function handOverVariables(
  db: Db,
  keyring: Keyring,
  job: JobRow,
): Promise<Pick<Assignment, 'variables' | 'formerSecrets'>> {
  const [current, given] = await Promise.all([variablesOfJob(db, keyring, job), givenSecrets(db, keyring, job)]);
  const secrets = new Set(current.filter(({ secret }) => secret).map(({ value }) => value));
  const added = [...secrets].filter((value) => !given.includes(value)).map((value) => keyring.encrypt(value));
  if (added.length > 0) {
    await db
      .update(progress)
      .set({ givenSecrets: sql`given_secrets || ${array(added, 'text')}` })
      .where(eq(progress.job, job.seq));
  }
  return { variables: current, formerSecrets: given.filter((value) => !secrets.has(value)) };
}
