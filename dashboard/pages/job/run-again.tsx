import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Visit } from '../../page.js';
import { ApiForm, Field, Select } from '../../parts/forms.js';
import { readVersions } from '../../parts/job-options.js';
import { jobPath } from '../../paths.js';
import type { JobDetail } from '../../replies.js';

interface Props {
  visit: Visit;
  job: JobDetail;
  action: 'resume' | 'retry';
  causes?: string[];
}

/** Resumes a job, or retries its failed pages, with mended code or other settings. */
export async function RunAgain({ visit, job, action, causes }: Props): Promise<JSX.Element> {
  const [active, ...older] = (await readVersions(visit, job.project)).map(({ name }) => name);
  const label = (name: string): [string, string] => {
    const notes = [name === active && 'active', name === job.version && "the job's"].filter(Boolean);
    return [name, notes.length > 0 ? `${name} (${notes.join(', ')})` : name];
  };
  const submit = action === 'retry' ? 'Retry failed pages' : 'Resume with these';
  return (
    <ApiForm path={jobPath(job.id, action)} submit={submit} inline>
      <Field label="Version">
        <Select name="version" choices={(active ? [active, ...older] : []).map(label)} value={active} />
      </Field>
      {causes && (
        <Field label="Cause">
          <Select name="cause" choices={causes} none="All" />
        </Field>
      )}
      <Field label="Settings to change">
        <textarea name="settings" data-as="pairs" rows={1} spellcheck={false} placeholder="DOWNLOAD_DELAY=0.5" />
      </Field>
    </ApiForm>
  );
}
