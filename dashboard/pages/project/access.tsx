/** Who may do what in a project: its members and its tokens. */
import { ROLES, type Role } from '../../../protocol/access.js';
import { may, type Page, type Visit } from '../../page.js';
import { Badge, Card, Empty } from '../../parts/blocks.js';
import { Action, ApiForm, Field, Select } from '../../parts/forms.js';
import { Table } from '../../parts/table.js';
import { Ago } from '../../parts/values.js';
import { projectPath } from '../../paths.js';
import type { Member, Project, Token } from '../../replies.js';
import { projectView } from './frame.js';

const RIGHTS: Record<Role, string> = {
  viewer: 'Reads jobs and their data',
  developer: 'Also deploys, runs and schedules',
  admin: 'Also manages members, tokens and webhooks',
  owner: 'Also names owners, and deletes the project',
};

const grantable = (project: Project): Role[] => ROLES.filter((role) => may(project, role));

async function readMembers({ read }: Visit, project: Project): Promise<Member[]> {
  return (await read<{ members: Member[] }>(projectPath(project.name, 'members'))).members;
}

export const membersPage: Page = projectView('Members', async (visit, project) => (
  <>
    <Card title="Members">
      <Table
        rows={await readMembers(visit, project)}
        idOf={({ user }) => user}
        columns={[
          { title: 'User', cell: ({ user }) => <b>{user}</b> },
          {
            title: 'Role',
            look: 'grow',
            cell: ({ role }) => (
              <div class="name">
                <Badge>{role}</Badge> <span class="muted extra">{RIGHTS[role]}</span>
              </div>
            ),
          },
          may(project, 'admin') && {
            title: 'Actions',
            look: 'controls',
            cell: ({ user, role }) =>
              may(project, role) && (
                <Action
                  method="DELETE"
                  path={projectPath(project.name, 'members', user)}
                  confirm={`Remove ${user}, with their tokens for this project?`}
                  look="quiet danger"
                >
                  Remove
                </Action>
              ),
          },
        ]}
        empty={
          <Empty title="No members">
            Add one, then make them a <a href={projectPath(project.name, 'tokens')}>token</a> to sign in with.
          </Empty>
        }
      />
    </Card>
    {may(project, 'admin') && (
      <Card title="Add a member" aside="Or change a member's role">
        <ApiForm method="PUT" path={`${projectPath(project.name, 'members')}/{user}`} submit="Set role" inline>
          <Field label="User">
            <input name="user" required autocomplete="off" />
          </Field>
          <Field label="Role">
            <Select name="role" choices={grantable(project)} value="developer" />
          </Field>
        </ApiForm>
      </Card>
    )}
  </>
));

export const tokensPage: Page = projectView('Tokens', async (visit, project) => {
  const path = projectPath(project.name, 'tokens');
  const [{ tokens }, members] = await Promise.all([visit.read<{ tokens: Token[] }>(path), readMembers(visit, project)]);
  const isAdmin = may(project, 'admin');
  return (
    <>
      <Card title="Tokens" aside={!isAdmin && 'Your own'}>
        <Table
          rows={tokens}
          idOf={({ id }) => id}
          columns={[
            {
              title: 'Token',
              look: 'grow',
              cell: ({ name, user }) => (
                <>
                  <b>{name}</b> {user && <span class="muted">for {user}</span>}
                </>
              ),
            },
            { title: 'Role', cell: ({ role }) => <Badge>{role}</Badge> },
            {
              title: 'Last used',
              look: 'number extra muted',
              cell: ({ lastUsedAt }) => (lastUsedAt ? <Ago at={lastUsedAt} /> : 'Never'),
            },
            { title: 'Created', look: 'number extra muted', cell: ({ createdAt }) => <Ago at={createdAt} /> },
            {
              title: 'Actions',
              look: 'controls',
              cell: ({ id, name }) => (
                <Action
                  method="DELETE"
                  path={`${path}/${id}`}
                  confirm={`Revoke ${name}? Whoever uses it is signed out.`}
                  look="quiet danger"
                >
                  Revoke
                </Action>
              ),
            },
          ]}
          empty={
            <Empty title="No tokens">
              A token signs in a person, the command line or a script. An admin makes them here.
            </Empty>
          }
        />
      </Card>
      {isAdmin && (
        <Card title="New token">
          <ApiForm path={path} reveal="token" submit="Create token" inline>
            <Field label="Name">
              <input name="name" required placeholder="ci" autocomplete="off" />
            </Field>
            <Field label="Acts for">
              <Select name="user" choices={members.map(({ user }) => user)} none="The project" />
            </Field>
            <Field label="Role">
              <Select name="role" choices={grantable(project)} none="Member's, or developer" />
            </Field>
          </ApiForm>
        </Card>
      )}
    </>
  );
});
