import { and, asc, eq } from 'drizzle-orm';
import type { Role } from '../../protocol/access.js';
import { type Db, transaction } from '../database.js';
import { Refusal } from '../refusal.js';
import { members, tokens, users } from '../schema/access.js';
import { projects } from '../schema/projects.js';

export type User = typeof users.$inferSelect;

export function listUsers(db: Db): Promise<User[]> {
  return db.select().from(users).orderBy(asc(users.name));
}

export async function findUser(db: Db, name: string): Promise<User | undefined> {
  return (await db.select().from(users).where(eq(users.name, name)))[0];
}

export async function ensureUser(db: Db, name: string): Promise<User> {
  return (
    await db.insert(users).values({ name }).onConflictDoUpdate({ target: users.name, set: { name } }).returning()
  )[0]!;
}

/** The user's memberships and tokens go too. */
export async function deleteUser(db: Db, user: User): Promise<void> {
  await db.delete(users).where(eq(users.id, user.id));
}

export function listMembers(db: Db, projectId: number): Promise<{ user: string; userId: number; role: Role }[]> {
  return db
    .select({ user: users.name, userId: users.id, role: members.role })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(eq(members.projectId, projectId))
    .orderBy(asc(users.name));
}

/** Gives a user a role in a project, or with null takes it away. A project that has an owner keeps one. */
export function setMember(db: Db, projectId: number, user: User, role: Role | null): Promise<void> {
  return transaction(db, async (tx) => {
    await tx.select({ id: projects.id }).from(projects).where(eq(projects.id, projectId)).for('no key update');
    const owners = (await listMembers(tx, projectId)).filter((member) => member.role === 'owner');
    if (role !== 'owner' && owners.length === 1 && owners[0]!.userId === user.id) {
      throw new Refusal('conflict', `${user.name} is the project's only owner. Make another member an owner first.`);
    }
    await tx.delete(members).where(and(eq(members.projectId, projectId), eq(members.userId, user.id)));
    if (role) await tx.insert(members).values({ projectId, userId: user.id, role });
    else await tx.delete(tokens).where(and(eq(tokens.projectId, projectId), eq(tokens.userId, user.id)));
  });
}
