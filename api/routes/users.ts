import { z } from '@hono/zod-openapi';
import { createToken, listTokens, revokeToken } from '../../db/access/tokens.js';
import { deleteUser, ensureUser, findUser, listUsers, type User } from '../../db/access/users.js';
import type { Db } from '../../db/database.js';
import { choices, Refusal } from '../../db/refusal.js';
import type { Caller } from '../authentication.js';
import { requireOperator } from '../authorization.js';
import type { Router } from '../router.js';
import { Label, UserName } from '../schemas/common.js';
import { CreatedToken, TokenList } from '../schemas/token.js';

const tag = 'Access';
const tokens = '/api/users/{user}/tokens';
const description = "For the operator, and for that user with a token that is not a project's.";

const UserView = z.object({ name: z.string(), createdAt: z.date() }).openapi('User');

async function requireUser(db: Db, caller: Caller, name: string): Promise<User> {
  const isSelf = caller.token?.user === name && caller.token.projectId === null;
  if (!isSelf) requireOperator(caller, "manage another's tokens");
  const user = await findUser(db, name);
  if (user) return user;
  throw new Refusal(
    'missing',
    `There is no user "${name}". The users: ${choices((await listUsers(db)).map((other) => other.name))}.`,
  );
}

export function userRoutes(router: Router): void {
  const { db } = router.services;

  router.add(
    {
      method: 'get',
      path: '/api/me',
      tag,
      summary: 'Show who the token acts for',
      access: 'token',
      reply: z.object({ name: z.string(), operator: z.boolean(), user: z.string().nullable() }),
    },
    async ({ caller }) => ({ name: caller.name, operator: caller.token === null, user: caller.token?.user ?? null }),
  );

  router.add(
    {
      method: 'get',
      path: '/api/users',
      tag,
      summary: 'List users',
      access: 'operator',
      reply: z.object({ users: z.array(UserView) }),
    },
    async () => ({
      users: z.array(UserView).parse(await listUsers(db)),
    }),
  );

  router.add(
    {
      method: 'post',
      path: '/api/users',
      tag,
      summary: 'Create a user, unless there is one of that name',
      access: 'operator',
      body: z.strictObject({ name: UserName }),
      status: 201,
      reply: UserView,
    },
    async ({ body: { name }, note }) => {
      const user = await ensureUser(db, name);
      await note('user.create', name);
      return UserView.parse(user);
    },
  );

  router.add(
    {
      method: 'delete',
      path: '/api/users/{user}',
      tag,
      summary: 'Delete a user, with their memberships and tokens',
      access: 'operator',
    },
    async ({ caller, param, note }) => {
      await deleteUser(db, await requireUser(db, caller, param('user')));
      await note('user.delete', param('user'));
    },
  );

  router.add(
    {
      method: 'get',
      path: tokens,
      tag,
      summary: "List a user's tokens",
      description,
      access: 'token',
      reply: TokenList,
    },
    async ({ caller, param }) => {
      const { id } = await requireUser(db, caller, param('user'));
      return TokenList.parse({ tokens: await listTokens(db, { userId: id }) });
    },
  );

  router.add(
    {
      method: 'post',
      path: tokens,
      tag,
      summary: "Create a token for all of a user's projects",
      description,
      access: 'token',
      body: z.strictObject({ name: Label }),
      status: 201,
      reply: CreatedToken,
    },
    async ({ caller, param, body: { name }, note }) => {
      const user = await requireUser(db, caller, param('user'));
      const { secret, ...token } = await createToken(db, { name, userId: user.id, projectId: null, role: null });
      await note('token.create', `${name} (for ${user.name})`);
      return CreatedToken.parse({ ...token, token: secret });
    },
  );

  router.add(
    {
      method: 'delete',
      path: `${tokens}/{token}`,
      tag,
      summary: "Revoke a user's token by its id",
      description,
      access: 'token',
    },
    async ({ caller, param, note }) => {
      const user = await requireUser(db, caller, param('user'));
      const token = (await listTokens(db, { userId: user.id })).find(({ id }) => id === param('token'));
      if (!token) throw new Refusal('missing', `${user.name} has no token with this id.`);
      await revokeToken(db, token.id);
      await note('token.revoke', `${token.name} (of ${user.name})`);
    },
  );
}
