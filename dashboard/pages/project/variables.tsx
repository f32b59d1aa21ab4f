import { clip } from '../../format.js';
import { may, type Page } from '../../page.js';
import { Badge, Card, Empty } from '../../parts/blocks.js';
import { Action, ApiForm, Check, type Choice, Field, Filters, Select } from '../../parts/forms.js';
import { Table } from '../../parts/table.js';
import { projectPath, withQuery } from '../../paths.js';
import type { Schedule, Spiders, Variable } from '../../replies.js';
import { projectView } from './frame.js';

export const variablesPage: Page = projectView('Variables', async ({ read, query }, project) => {
  const [owner, kind, key] = /^(spider|schedule):(.+)$/s.exec(query('of') ?? '') ?? [];
  const scope = kind ? { [kind]: key } : {};
  const path = projectPath(project.name, 'env');
  const [{ variables }, { spiders }, { schedules }] = await Promise.all([
    read<{ variables: Variable[] }>(path, scope),
    read<Spiders>(projectPath(project.name, 'spiders')),
    read<{ schedules: Schedule[] }>(projectPath(project.name, 'schedules')),
  ]);
  const owners = [
    ...spiders.map(({ name }): Choice => [`spider:${name}`, `Of spider ${name}`]),
    ...schedules.map(({ id, name }): Choice => [`schedule:${id}`, `Of schedule ${name}`]),
  ];
  const chooser = (
    <Filters>
      <Select name="of" aria-label="Whose variables" choices={owners} value={owner} none="Of the whole project" />
    </Filters>
  );
  const canChange = may(project, 'developer');
  return (
    <>
      <Card title="Variables" aside={chooser}>
        <Table
          rows={variables}
          idOf={({ name }) => name}
          columns={[
            { title: 'Name', look: 'mono', cell: ({ name }) => name },
            {
              title: 'Value',
              look: 'grow',
              cell: ({ value }) =>
                value === null ? <Badge>Secret</Badge> : <span class="mono">{clip(value, 500)}</span>,
            },
            canChange && {
              title: 'Actions',
              look: 'controls',
              cell: ({ name }) => (
                <Action
                  method="DELETE"
                  path={withQuery(`${path}/${name}`, scope)}
                  confirm={`Delete ${name}?`}
                  look="quiet danger"
                >
                  Delete
                </Action>
              ),
            },
          ]}
          empty={
            <Empty title="No variables">
              A spider reads them from <code>process.env</code>. A job's own win over a schedule's, a spider's and the
              project's.
            </Empty>
          }
        />
      </Card>
      {canChange && (
        <Card title="Set a variable" aside="It holds from the next attempt that starts">
          <ApiForm method="PUT" path={withQuery(`${path}/{name}`, scope)} submit="Set variable" inline>
            <Field label="Name">
              <input
                name="name"
                class="mono"
                required
                pattern="[A-Za-z_]\w*"
                title="Letters, digits and underscores"
                placeholder="API_KEY"
                autocomplete="off"
              />
            </Field>
            <Field label="Value">
              <textarea name="value" data-as="exact" rows={1} spellcheck={false} autocomplete="off" />
            </Field>
            <Check name="secret">Secret</Check>
          </ApiForm>
        </Card>
      )}
    </>
  );
});
