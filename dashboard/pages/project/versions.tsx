import { bytes, plural } from '../../format.js';
import { may, type Page } from '../../page.js';
import { Badge, Card } from '../../parts/blocks.js';
import { FirstSteps } from '../../parts/first-steps.js';
import { Action } from '../../parts/forms.js';
import { readVersions } from '../../parts/job-options.js';
import { Table } from '../../parts/table.js';
import { Ago } from '../../parts/values.js';
import { projectPath } from '../../paths.js';
import { projectView } from './frame.js';

export const versionsPage: Page = projectView('Versions', async (visit, project) => (
  <Card title="Versions" aside="New jobs take the active one">
    <Table
      rows={await readVersions(visit, project.name)}
      idOf={({ name }) => name}
      columns={[
        {
          title: 'Version',
          look: 'grow',
          cell: ({ name, active }) => (
            <div class="name">
              <span class="mono">{name}</span> {active && <Badge tone="good">Active</Badge>}
            </div>
          ),
        },
        { title: 'Spiders', look: 'number extra', cell: ({ spiders }) => plural(spiders.length, 'spider') },
        { title: 'Size', look: 'number extra', cell: ({ size }) => bytes(size) },
        { title: 'By', look: 'extra', cell: ({ createdBy }) => createdBy },
        { title: 'Deployed', look: 'number muted', cell: ({ createdAt }) => <Ago at={createdAt} /> },
        may(project, 'developer') && {
          title: 'Actions',
          look: 'controls',
          cell: ({ name, active }) => (
            <>
              {!active && (
                <Action path={projectPath(project.name, 'versions', name, 'activate')} look="quiet">
                  Activate
                </Action>
              )}
              <Action
                method="DELETE"
                path={projectPath(project.name, 'versions', name)}
                look="quiet danger"
                confirm={`Delete version ${name}? Jobs that ran it keep their items, but cannot be resumed.`}
              >
                Delete
              </Action>
            </>
          ),
        },
      ]}
      empty={<FirstSteps project={project.name} />}
    />
  </Card>
));
