import { DEFAULT_TIER } from '../../../dispatch/tiers.js';
import { may, type Page } from '../../page.js';
import { Card, Empty } from '../../parts/blocks.js';
import { Action, ApiForm, Field, Select } from '../../parts/forms.js';
import { tierChoices } from '../../parts/job-options.js';
import { projectPath } from '../../paths.js';
import { projectView } from './frame.js';

export const settingsPage: Page = projectView('Settings', async ({ me }, project) => {
  if (!may(project, 'admin')) return <Empty title="Settings are for admins">Ask an admin of the project.</Empty>;
  const path = projectPath(project.name);
  const whose = me.operator ? undefined : 'Only the operator sets it';
  return (
    <div class="with-aside">
      <Card title="Settings">
        <ApiForm method="PATCH" path={path} submit="Save settings" done="Saved">
          <div class="row">
            <Field label="Days to keep an ended job" hint="Then it is deleted, with its items">
              <input
                name="retentionDays"
                type="number"
                min={0}
                step="any"
                placeholder="For ever"
                value={project.retentionDays ?? undefined}
              />
            </Field>
            <Field label="Most days that a new job may be kept" hint="It caps what a job or a schedule asks for">
              <input
                name="maxRetentionDays"
                type="number"
                min={0}
                step="any"
                placeholder="No cap"
                value={project.maxRetentionDays ?? undefined}
              />
            </Field>
          </div>
          <div class="row">
            <Field label="Default tier" hint="For jobs that name none, unless their spider has its own">
              <Select
                name="defaultTier"
                data-as="nullable"
                choices={tierChoices()}
                value={project.defaultTier}
                none={`The platform's, ${DEFAULT_TIER}`}
              />
            </Field>
            <Field label="Image" hint="For its jobs on Kubernetes">
              <input name="image" data-as="nullable" placeholder="The stock image" value={project.image ?? undefined} />
            </Field>
          </div>
          <div class="row">
            <Field label="Most jobs running at once" hint={whose}>
              <input
                name="maxRunningJobs"
                type="number"
                min={0}
                placeholder="No limit"
                disabled={!me.operator}
                value={project.maxRunningJobs ?? undefined}
              />
            </Field>
            <Field label="Most memory for running jobs" hint={whose ?? 'Such as 8Gi'}>
              <input
                name="maxMemory"
                data-as="nullable"
                placeholder="No limit"
                disabled={!me.operator}
                value={project.maxMemory ?? undefined}
              />
            </Field>
          </div>
        </ApiForm>
      </Card>
      {may(project, 'owner') && (
        <Card title="Delete the project">
          <div class="form">
            <p class="muted">Its versions, schedules, jobs and items go with it, and cannot be brought back.</p>
            <Action
              method="DELETE"
              path={path}
              next="/projects"
              confirm={`Delete project ${project.name}, with all its jobs and items?`}
              look="danger"
            >
              Delete project
            </Action>
          </div>
        </Card>
      )}
    </div>
  );
});
