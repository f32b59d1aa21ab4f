import type { JSX } from 'hono/jsx/jsx-runtime';
import { SITE_SPIDER } from '../../protocol/built-in.js';
import { may, readProjects, type Screen, type Visit } from '../page.js';
import { Empty, Heading } from '../parts/blocks.js';
import { ApiForm, Check, Field, Select } from '../parts/forms.js';
import { tierChoices } from '../parts/job-options.js';

async function siteForm(visit: Visit): Promise<JSX.Element> {
  const all = await readProjects(visit);
  const names = all.filter((project) => may(project, 'developer')).map(({ name }) => name);
  if (all.length === 0) {
    return (
      <Empty title="A job needs a project">
        <a href="/projects">Make one</a>. Nothing has to be deployed to it.
      </Empty>
    );
  }
  if (names.length === 0)
    return <Empty title="Your role only lets you look">Ask an admin for the role developer.</Empty>;
  return (
    <ApiForm path="/jobs" next="/jobs/{id}" submit="Crawl site" cancel="/jobs">
      <input type="hidden" name="spider" value={SITE_SPIDER} />
      <Field label="URL" hint="Each page of this site becomes an item, with its Markdown and its structured data">
        <input name="args.url" type="url" required placeholder="https://example.com/" />
      </Field>
      <div class="row">
        <Field label="Project">
          <Select name="project" choices={names} value={names.find((name) => name === visit.query('project'))} />
        </Field>
        <Field label="Page limit" hint="0 for none">
          <input name="args.limit" type="number" min={0} placeholder="1000" />
        </Field>
      </div>
      <div class="row">
        <Field label="Include" hint="A regular expression that URLs must match">
          <input name="args.include" class="mono" placeholder="/docs/" />
        </Field>
        <Field label="Exclude" hint="And one that they must not">
          <input name="args.exclude" class="mono" />
        </Field>
      </div>
      <div class="row">
        <Field label="Depth" hint="Links from the first page">
          <input name="args.depth" type="number" min={0} placeholder="Any" />
        </Field>
        <Field label="Tier" hint="A browser needs more memory than a plain crawl">
          <Select name="tier" choices={tierChoices()} none="The project's default" />
        </Field>
      </div>
      <div>
        <Check name="args.render">Load each page in a browser</Check>
      </div>
    </ApiForm>
  );
}

export async function newSiteJobPage(visit: Visit): Promise<Screen> {
  const body = (
    <>
      <Heading title="Crawl a site" trail={[['Jobs', '/jobs']]} />
      <div class="card narrow">{await siteForm(visit)}</div>
    </>
  );
  return { title: 'Crawl a site', body };
}
