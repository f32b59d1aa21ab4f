import { count } from '../format.js';
import { readProjects, type Screen, type Visit } from '../page.js';
import { Card, Heading } from '../parts/blocks.js';
import { FirstSteps } from '../parts/first-steps.js';
import { ApiForm, Field } from '../parts/forms.js';
import { Table } from '../parts/table.js';
import { Ago } from '../parts/values.js';
import { projectPath, withQuery } from '../paths.js';
import type { Project } from '../replies.js';

function limitsOf({ maxRunningJobs, maxMemory }: Project): string {
  return (
    [maxRunningJobs !== null && `${count(maxRunningJobs)} running`, maxMemory].filter(Boolean).join(', ') || 'None'
  );
}

export async function projectsPage(visit: Visit): Promise<Screen> {
  const body = (
    <>
      <Heading title="Projects" />
      <div class="card">
        <Table
          rows={await readProjects(visit)}
          columns={[
            {
              title: 'Project',
              look: 'grow',
              cell: ({ name }) => (
                <a class="plain" href={projectPath(name)}>
                  <b>{name}</b>
                </a>
              ),
            },
            { title: 'Your role', cell: ({ role }) => role },
            { title: 'Limits', look: 'extra', cell: limitsOf },
            { title: 'Created', look: 'number extra muted', cell: ({ createdAt }) => <Ago at={createdAt} /> },
            {
              title: 'Jobs',
              look: 'controls',
              cell: ({ name }) => <a href={withQuery('/jobs', { project: name })}>Jobs</a>,
            },
          ]}
          empty={<FirstSteps />}
        />
      </div>
      <Card title="New project" aside="A first deploy also creates its project">
        <ApiForm path="/projects" next="/projects/{name}" submit="Create project" inline>
          <Field label="Name">
            <input name="name" required />
          </Field>
        </ApiForm>
      </Card>
    </>
  );
  return { title: 'Projects', body };
}
