import { createHash, randomBytes } from 'node:crypto';
import { and, asc, eq, type SQL } from 'drizzle-orm';
import { atLeast, type Role } from '../../protocol/access.js';
import { type Db, NOW } from '../database.js';
import { randomId } from '../ids.js';
import { members, tokens, users } from '../schema/access.js';

const LAST_USE_PRECISION_MS = 60_000;

export interface Token {
  id: string;
  name: string;
  user: string | null;
  userId: number | null;
  projectId: number | null;
  role: Role | null;
  createdAt: Date;
  lastUsedAt: Date | null;
}

/** A token has 256 random bits, so a fast hash is as safe as a slow one. */
const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

function selectTokens(db: Db, where: SQL | undefined): Promise<Token[]> {
  const { id, name, userId, projectId, role, createdAt, lastUsedAt } = tokens;
  return db
    .select({ id, name, user: users.name, userId, projectId, role, createdAt, lastUsedAt })
    .from(tokens)
    .leftJoin(users, eq(users.id, tokens.userId))
    .where(where)
    .orderBy(asc(tokens.createdAt));
}

/** The secret is returned here once, and is not stored. */
export async function createToken(
  db: Db,
  grant: Pick<Token, 'name' | 'userId' | 'projectId' | 'role'>,
): Promise<Token & { secret: string }> {
  const id = randomId();
  const secret = `dl_${randomBytes(32).toString('base64url')}`;
  await db.insert(tokens).values({ ...grant, id, hash: hashOf(secret) });
  return { ...(await selectTokens(db, eq(tokens.id, id)))[0]!, secret };
}

export function listTokens(db: Db, { projectId, userId }: { projectId?: number; userId?: number }): Promise<Token[]> {
  const ofProject = projectId === undefined ? undefined : eq(tokens.projectId, projectId);
  return selectTokens(db, and(ofProject, userId === undefined ? undefined : eq(tokens.userId, userId)));
}

export async function revokeToken(db: Db, id: string): Promise<void> {
  await db.delete(tokens).where(eq(tokens.id, id));
}

/** Finds a token by its secret, or by the id that a signed session holds, and notes that it was used. */
export async function useToken(db: Db, key: { secret: string } | { id: string }): Promise<Token | undefined> {
  const [token] = await selectTokens(db, 'id' in key ? eq(tokens.id, key.id) : eq(tokens.hash, hashOf(key.secret)));
  if (token && Date.now() - (token.lastUsedAt?.getTime() ?? 0) > LAST_USE_PRECISION_MS) {
    await db.update(tokens).set({ lastUsedAt: NOW }).where(eq(tokens.id, token.id));
  }
  return token;
}

/** The token's role by project id: never more than its own, and never more than its user has at this moment. */
export async function rolesOf(db: Db, token: Token): Promise<Map<number, Role>> {
  if (token.userId === null) return new Map([[token.projectId!, token.role!]]);
  const inProject = token.projectId === null ? undefined : eq(members.projectId, token.projectId);
  const held = await db
    .select()
    .from(members)
    .where(and(eq(members.userId, token.userId), inProject));
  return new Map(
    held.map(({ projectId, role }) => [projectId, token.role && atLeast(role, token.role) ? token.role : role]),
  );
}
