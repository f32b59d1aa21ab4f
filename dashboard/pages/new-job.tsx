import type { JSX } from 'hono/jsx/jsx-runtime';
import { SITE_SPIDER } from '../../protocol/built-in.js';
import { TIER_NAMES } from '../../protocol/job.js';
import { may, readProjects, type Screen, type Visit } from '../page.js';
import { Empty, Heading } from '../parts/blocks.js';
import { FirstSteps } from '../parts/first-steps.js';
import { ApiForm, Field, Select } from '../parts/forms.js';
import { OptionFields, type Options, readVersions } from '../parts/job-options.js';
import { jobPath } from '../paths.js';
import type { Job } from '../replies.js';

async function newJobForm(visit: Visit): Promise<JSX.Element> {
  const { read, query } = visit;
  const like = query('like');
  const [all, model] = await Promise.all([readProjects(visit), like ? read<Job>(jobPath(like)) : undefined]);
  const names = all.filter((project) => may(project, 'developer')).map(({ name }) => name);
  if (all.length === 0) return <FirstSteps />;
  if (names.length === 0)
    return <Empty title="Your role only lets you look">Ask an admin for the role developer.</Empty>;

  const project = names.find((name) => name === (query('project') ?? model?.project)) ?? names[0]!;
  const versions = await readVersions(visit, project);
  const spiders = [...new Set([...(versions[0]?.spiders ?? []), SITE_SPIDER])];
  const spider = spiders.find((name) => name === (query('spider') ?? model?.spider));
  const tier = TIER_NAMES.find((name) => name === query('tier')) ?? model?.tier;
  const given: Options = {
    ...model,
    tier,
    maxTier: model?.maxTier === tier ? undefined : model?.maxTier,
    version: undefined,
  };
  return (
    <ApiForm path="/jobs" next="/jobs/{id}" submit="Start job" cancel="/jobs">
      <div class="row">
        <Field label="Project">
          <Select name="project" choices={names} value={project} data-steers />
        </Field>
        <Field
          label="Spider"
          hint={
            versions.length === 0 && (
              <>
                Run <code>dragline deploy --project {project}</code> for your own
              </>
            )
          }
        >
          <Select name="spider" id={`spider-of-${project}`} choices={spiders} value={spider} />
        </Field>
      </div>
      <OptionFields given={given} versions={versions} project={project} />
    </ApiForm>
  );
}

export async function newJobPage(visit: Visit): Promise<Screen> {
  const body = (
    <>
      <Heading title="New job" trail={[['Jobs', '/jobs']]} />
      <div class="card narrow">{await newJobForm(visit)}</div>
    </>
  );
  return { title: 'New job', body };
}
