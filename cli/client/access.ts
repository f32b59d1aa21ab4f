import type { Command } from 'commander';
import { path } from './api-client.js';
import { define, group, type Loose } from './define.js';
import { table } from './output.js';

const ROLES = 'viewer, developer, admin or owner';

function tokensPath({ project, user, allProjects }: Loose): string {
  if (!allProjects) return path`/api/projects/${project}/tokens`;
  if (user === undefined) throw new Error('--all-projects needs --user NAME.');
  return path`/api/users/${user}/tokens`;
}

export function registerTokens(program: Command): void {
  const inProject = group(program, 'tokens', 'create and revoke tokens');
  const command = (name: string, description: string): Command =>
    inProject(name, description)
      .option('--user <name>', 'the user that the token acts for')
      .option('--all-projects', "the user's own tokens, good for all their projects");

  define(command('list', 'list tokens'), async ({ api, options }) => {
    const reply = await api.json<Loose>('GET', tokensPath(options));
    return [reply, table(reply.tokens, ['id', 'name', 'user', 'role', 'createdAt', 'lastUsedAt'])];
  });

  define(
    command('create', 'create a token, and print it this once')
      .argument('<name>', 'what it is for')
      .option('--role <role>', ROLES),
    async ({ api, args: [name], options }) => {
      const body = { name, role: options.role, user: options.allProjects ? undefined : options.user };
      const reply = await api.json<Loose>('POST', tokensPath(options), { body });
      return [reply, reply.token];
    },
  );

  define(command('revoke', 'revoke a token').argument('<id>'), async ({ api, args: [id], options }) => [
    await api.json('DELETE', tokensPath(options) + path`/${id!}`),
    `Revoked token ${id}.`,
  ]);
}

export function registerMembers(program: Command): void {
  const command = group(program, 'members', 'give users their roles in a project');

  define(command('list', 'list members'), async ({ api, options: { project } }) => {
    const reply = await api.json<Loose>('GET', path`/api/projects/${project}/members`);
    return [reply, table(reply.members, ['user', 'role'])];
  });

  define(
    command('set', 'add a member, or change a role').argument('<user>').argument('<role>', ROLES),
    async ({ api, args: [user, role], options: { project } }) => [
      await api.json('PUT', path`/api/projects/${project}/members/${user!}`, { body: { role } }),
      `${user} has the role ${role} in project ${project}.`,
    ],
  );

  define(
    command('remove', 'remove a member').argument('<user>'),
    async ({ api, args: [user], options: { project } }) => [
      await api.json('DELETE', path`/api/projects/${project}/members/${user!}`),
      `Removed ${user} from project ${project}.`,
    ],
  );
}

export function registerUsers(program: Command): void {
  const users = program.command('users').description("manage the platform's users, as its operator");

  define(users.command('list', { isDefault: true }).description('list users'), async ({ api }) => {
    const reply = await api.json<Loose>('GET', '/api/users');
    return [reply, table(reply.users, ['name', 'createdAt'])];
  });

  define(users.command('create').description('create a user').argument('<user>'), async ({ api, args: [name] }) => [
    await api.json('POST', '/api/users', { body: { name } }),
    `Created user ${name}.`,
  ]);

  define(
    users.command('delete').description('delete a user, with their memberships and tokens').argument('<user>'),
    async ({ api, args: [name] }) => [await api.json('DELETE', path`/api/users/${name!}`), `Deleted user ${name}.`],
  );
}
