import type { JSX } from 'hono/jsx/jsx-runtime';
import { MAX_WORKERS } from '../../../protocol/crew.js';
import type { Visit } from '../../page.js';
import { ApiForm, Field, Select } from '../../parts/forms.js';
import { tierChoices } from '../../parts/job-options.js';
import { canResume } from '../../parts/jobs.js';
import { jobPath } from '../../paths.js';
import type { JobDetail } from '../../replies.js';
import { RunAgain } from './run-again.js';

/** What can still be changed about a job that exists. */
export async function Change({ visit, job }: { visit: Visit; job: JobDetail }): Promise<JSX.Element> {
  return (
    <>
      <details class="card" id="change">
        <summary>Change tags or priority, or the workers</summary>
        <ApiForm method="PATCH" path={jobPath(job.id)} submit="Save" done="Saved" inline>
          <Field label="Tags">
            <input name="tags" data-as="words" value={job.tags.join(', ')} />
          </Field>
          <Field label="Priority">
            <input name="priority" type="number" required value={job.priority} />
          </Field>
          <Field label="Workers">
            <input name="workers" type="number" min={1} max={MAX_WORKERS} required value={job.workers} />
          </Field>
        </ApiForm>
      </details>
      {canResume(job) && (
        <details class="card" id="mend">
          <summary>Resume with another version or settings</summary>
          {await RunAgain({ visit, job, action: 'resume' })}
        </details>
      )}
      {canResume(job) && (
        <details class="card" id="retier">
          <summary>Resume at another tier</summary>
          <ApiForm path={jobPath(job.id, 'resume')} submit="Resume at this tier" inline>
            <Field label="Tier">
              <Select name="tier" choices={tierChoices()} value={job.tier} />
            </Field>
          </ApiForm>
        </details>
      )}
    </>
  );
}
