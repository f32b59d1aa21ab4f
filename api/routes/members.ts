/** Who may do what in a project: its members and its tokens. Nobody can grant or take away more than they have. */
import { z } from '@hono/zod-openapi';
import { createToken, listTokens, revokeToken, type Token } from '../../db/access/tokens.js';
import { ensureUser, listMembers, setMember } from '../../db/access/users.js';
import type { Db } from '../../db/database.js';
import type { Project } from '../../db/projects/projects.js';
import { choices, Refusal } from '../../db/refusal.js';
import { atLeast, type Role } from '../../protocol/access.js';
import type { Caller } from '../authentication.js';
import { requireRole, roleIn } from '../authorization.js';
import { parseInput } from '../input.js';
import type { Router } from '../router.js';
import { Label, RoleName, UserName } from '../schemas/common.js';
import { CreatedToken, TokenList } from '../schemas/token.js';

const tag = 'Access';
const members = '/api/projects/{project}/members';
const tokens = '/api/projects/{project}/tokens';
const access = { project: 'admin' } as const;

export const Member = z.object({ user: z.string(), role: RoleName }).openapi('Member');

const NewToken = z.strictObject({
  name: Label,
  user: UserName.optional().describe(
    'The member that it acts for, and ends with. Without one it belongs to the project',
  ),
  role: RoleName.optional().describe("The member's role by default, or developer for a token with no user"),
});

async function requireMember(db: Db, project: Project, user: string): Promise<{ userId: number; role: Role }> {
  const all = await listMembers(db, project.id);
  const member = all.find((other) => other.user === user);
  if (member) return member;
  throw new Refusal(
    'missing',
    `${user} is no member of project ${project.name}. Its members: ${choices(all.map((other) => other.user))}.`,
  );
}

/** Admins look after all of a project's tokens, and others after their own. */
async function managedTokens(db: Db, caller: Caller, project: Project): Promise<Token[]> {
  const all = await listTokens(db, { projectId: project.id });
  if (atLeast(roleIn(caller, project.id)!, 'admin')) return all;
  return all.filter(
    ({ id, userId }) => id === caller.token!.id || (userId !== null && userId === caller.token!.userId),
  );
}

export function memberRoutes(router: Router): void {
  const { db } = router.services;

  router.add(
    {
      method: 'get',
      path: members,
      tag,
      summary: 'List members',
      access: { project: 'viewer' },
      reply: z.object({ members: z.array(Member) }),
    },
    async ({ project }) => ({ members: z.array(Member).parse(await listMembers(db, project.id)) }),
  );

  router.add(
    {
      method: 'put',
      path: `${members}/{user}`,
      tag,
      summary: 'Add a member, or change a role',
      access,
      body: z.strictObject({ role: RoleName }),
      reply: Member,
      description: 'A new name makes a new user. Only an owner makes or changes an owner.',
    },
    async ({ caller, project, param, body: { role }, note }) => {
      const user = parseInput(UserName, param('user'), 'user');
      requireRole(caller, project, role);
      requireRole(
        caller,
        project,
        (await listMembers(db, project.id)).find((member) => member.user === user)?.role ?? role,
      );
      await setMember(db, project.id, await ensureUser(db, user), role);
      await note('member.set', `${user} as ${role}`);
      return { user, role };
    },
  );

  router.add(
    {
      method: 'delete',
      path: `${members}/{user}`,
      tag,
      summary: 'Remove a member, with their tokens for this project',
      access,
    },
    async ({ caller, project, param, note }) => {
      const user = param('user');
      requireRole(caller, project, (await requireMember(db, project, user)).role);
      await setMember(db, project.id, await ensureUser(db, user), null);
      await note('member.remove', user);
    },
  );

  router.add(
    {
      method: 'get',
      path: tokens,
      tag,
      summary: "List the project's tokens: all for an admin, else one's own",
      access: { project: 'viewer' },
      reply: TokenList,
    },
    async ({ caller, project }) => TokenList.parse({ tokens: await managedTokens(db, caller, project) }),
  );

  router.add(
    {
      method: 'post',
      path: tokens,
      tag,
      summary: 'Create a token for this project',
      access,
      body: NewToken,
      status: 201,
      reply: CreatedToken,
    },
    async ({ caller, project, body, note }) => {
      const member = body.user === undefined ? undefined : await requireMember(db, project, body.user);
      const role = body.role ?? member?.role ?? 'developer';
      requireRole(caller, project, role);
      // The token acts in the member's name.
      if (member) requireRole(caller, project, member.role);
      const { secret, ...token } = await createToken(db, {
        name: body.name,
        userId: member?.userId ?? null,
        projectId: project.id,
        role,
      });
      await note('token.create', `${token.name} (${role}${body.user ? `, for ${body.user}` : ''})`);
      return CreatedToken.parse({ ...token, token: secret });
    },
  );

  router.add(
    {
      method: 'delete',
      path: `${tokens}/{token}`,
      tag,
      summary: "Revoke a token by its id: any for an admin, else one's own",
      access: { project: 'viewer' },
    },
    async ({ caller, project, param, note }) => {
      const token = (await managedTokens(db, caller, project)).find(({ id }) => id === param('token'));
      if (!token)
        throw new Refusal('missing', `Project ${project.name} has no token with this id that you may revoke.`);
      // A member who was demoted may still revoke their own tokens, but never with a token that was made weaker.
      const isOwn = token.userId !== null && token.userId === caller.token?.userId;
      if (!isOwn || !atLeast(caller.token!.role ?? 'owner', token.role!)) requireRole(caller, project, token.role!);
      await revokeToken(db, token.id);
      await note('token.revoke', token.name);
    },
  );
}
