import { asc, eq, sql } from 'drizzle-orm';
import { type Budgets, budgetDigest } from '../../protocol/pace.js';
import { type Db, NOW, rows, transaction } from '../database.js';
import { budgetChanges, budgets } from '../schema/hosts.js';

export type Budget = Omit<typeof budgets.$inferSelect, 'digest'>;

async function countChange(tx: Db): Promise<void> {
  const set = { version: sql`budget_changes.version + 1` };
  await tx.insert(budgetChanges).values({ version: 1 }).onConflictDoUpdate({ target: budgetChanges.single, set });
}

export function listBudgets(db: Db, host?: string): Promise<Budget[]> {
  return db
    .select()
    .from(budgets)
    .where(host === undefined ? undefined : eq(budgets.host, host))
    .orderBy(asc(budgets.host));
}

export function setBudget(db: Db, { host, ...figures }: Omit<Budget, 'updatedAt'>): Promise<Budget> {
  return transaction(db, async (tx) => {
    await countChange(tx);
    const set = { ...figures, updatedAt: NOW };
    const values = { host, digest: budgetDigest(host), ...set };
    return (await tx.insert(budgets).values(values).onConflictDoUpdate({ target: budgets.host, set }).returning())[0]!;
  });
}

/** Tells whether there was one. */
export function deleteBudget(db: Db, host: string): Promise<boolean> {
  return transaction(db, async (tx) => {
    await countChange(tx);
    return (await tx.delete(budgets).where(eq(budgets.host, host))).count > 0;
  });
}

/** What a job is told of them. */
export async function budgetsForJobs(db: Db): Promise<Budgets> {
  const [found] = await rows<Budgets>(
    db,
    sql`select coalesce((select version from budget_changes), 0)::float8 as version,
               array(select digest from budgets) as digests`,
  );
  return found!;
}
