import type { JSX } from 'hono/jsx/jsx-runtime';
import { choices, Refusal } from '../../db/refusal.js';
import { DEFAULT_TIER, TIERS } from '../../dispatch/tiers.js';
import { SITE_SPIDER } from '../../protocol/built-in.js';
import { median } from '../../protocol/median.js';
import { bytes, compact, count, duration, plural } from '../format.js';
import { may, type Screen, type Visit } from '../page.js';
import { Badge, Card, Empty, type Figure, Figures, Heading, type Tone } from '../parts/blocks.js';
import { axisTop, BarChart } from '../parts/charts.js';
import { ApiForm, Field, Select } from '../parts/forms.js';
import { tierChoices } from '../parts/job-options.js';
import { Failed, NewJobLink, STATUSES, Status } from '../parts/jobs.js';
import { Table } from '../parts/table.js';
import { Ago } from '../parts/values.js';
import { jobPath, projectPath, withQuery } from '../paths.js';
import type { Project, Runs, Spiders } from '../replies.js';

type Run = Runs['runs'][number];
type Measure = 'itemCount' | 'seconds' | 'peakMemory';

const toneOf = ({ status, flags }: Run): Tone =>
  flags.length > 0 ? 'warn' : (({ ERROR: 'bad', COMPLETED: 'busy' } as Record<string, Tone>)[status] ?? 'idle');

function figuresOf({ runs, smallestTier }: Runs): Figure[] {
  const completed = runs.filter(({ status }) => status === 'COMPLETED');
  const usual = (measure: Measure, format: (value: number) => string): string =>
    completed.length === 0 ? '–' : format(median(completed.map((run) => run[measure])));
  const peak = Math.max(...runs.map(({ peakMemory }) => peakMemory));
  const lastRun = runs.find(({ peakMemory }) => peakMemory > 0);
  return [
    { label: 'Median items', value: usual('itemCount', count), note: plural(completed.length, 'completed run') },
    { label: 'Median duration', value: usual('seconds', duration) },
    { label: 'Peak memory', value: peak > 0 ? bytes(peak) : '–', note: lastRun && `last run at ${lastRun.tier}` },
    {
      label: 'Smallest tier that fits',
      value: smallestTier ?? (peak > 0 ? 'None' : '–'),
      note: smallestTier && `allows ${TIERS[smallestTier].memusageLimitMb} MiB`,
    },
  ];
}

interface TrendProps {
  title: string;
  runs: Run[];
  measure: Measure;
  format(value: number): string;
}

function Trend({ title, runs, measure, format }: TrendProps): JSX.Element {
  const oldestFirst = runs.toReversed();
  const most = Math.max(...runs.map((run) => run[measure]));
  const unit = measure === 'seconds' ? ([3600, 60].find((size) => most > size * 2) ?? 1) : 1;
  const bars = oldestFirst.map((run) => ({
    value: run[measure],
    tone: toneOf(run),
    href: jobPath(run.id),
    note: `${format(run[measure])} · ${STATUSES[run.status].label} · ${run.id}`,
  }));
  return (
    <Card title={title}>
      <BarChart label={title} bars={bars} top={axisTop(most / unit) * unit} format={format} from="Older" to="Newer" />
    </Card>
  );
}

function History({ trend, all }: { trend: Runs; all: string }): JSX.Element {
  const { runs } = trend;
  return (
    <>
      <Figures figures={figuresOf(trend)} />
      <div class="halves">
        <Trend title="Items by run" runs={runs} measure="itemCount" format={compact} />
        <Trend title="Duration by run" runs={runs} measure="seconds" format={duration} />
      </div>
      <Card title="Recent runs" aside={<a href={all}>All jobs</a>}>
        <Table
          rows={runs}
          idOf={({ id }) => id}
          columns={[
            { title: 'Status', cell: ({ status }) => <Status status={status} /> },
            {
              title: 'Job',
              look: 'grow',
              cell: ({ id, flags, failureCount }) => (
                <div class="name">
                  <a class="id" href={jobPath(id)}>
                    {id}
                  </a>
                  {flags.length > 0 && <Badge tone="warn">Flagged</Badge>}
                  <Failed job={{ id, failureCount }} />
                </div>
              ),
            },
            { title: 'Version', look: 'extra mono', cell: ({ version }) => version },
            { title: 'Tier', look: 'extra tier', cell: ({ tier }) => tier },
            { title: 'Items', look: 'number', cell: ({ itemCount }) => count(itemCount) },
            { title: 'Duration', look: 'number extra', cell: ({ seconds }) => seconds > 0 && duration(seconds) },
            {
              title: 'Peak memory',
              look: 'number extra',
              cell: ({ peakMemory }) => peakMemory > 0 && bytes(peakMemory),
            },
            { title: 'Created', look: 'number extra muted', cell: ({ createdAt }) => <Ago at={createdAt} /> },
          ]}
        />
      </Card>
    </>
  );
}

export async function spiderPage({ read, param }: Visit): Promise<Screen> {
  const [name, spider] = [param('project'), param('spider')];
  const [project, { spiders }, trend] = await Promise.all([
    read<Project>(projectPath(name)),
    read<Spiders>(projectPath(name, 'spiders')),
    read<Runs>(projectPath(name, 'spiders', spider, 'runs'), { limit: 30 }),
  ]);
  const builtIn = spider === SITE_SPIDER ? { maxRunningJobs: null, defaultTier: null } : undefined;
  const deployed = spiders.find((one) => one.name === spider) ?? builtIn;
  if (!deployed && trend.runs.length === 0) {
    const known = choices(spiders.map((one) => one.name));
    throw new Refusal('missing', `Project ${name} has no spider "${spider}". Its spiders: ${known}.`);
  }
  const canRun = deployed && may(project, 'developer');
  const body = (
    <>
      <Heading
        title={spider}
        trail={[
          ['Projects', '/projects'],
          [name, projectPath(name)],
        ]}
        badge={!deployed && <Badge>Not in the active version</Badge>}
      >
        {deployed && (
          <a class="button" href={withQuery(projectPath(name, 'variables'), { of: `spider:${spider}` })}>
            Variables
          </a>
        )}
        {canRun && (
          <a class="button" href={withQuery(projectPath(name, 'schedules', 'new'), { spider })}>
            Schedule
          </a>
        )}
        {canRun && <NewJobLink project={name} spider={spider} />}
      </Heading>
      {trend.runs.length > 0 ? (
        <History trend={trend} all={withQuery('/jobs', { project: name, spider })} />
      ) : (
        <div class="card">
          <Empty title="This spider has not run yet">
            After its first job, its items, duration and memory show here.
          </Empty>
        </div>
      )}
      {canRun && deployed !== builtIn && (
        <Card title="Limit and tier">
          <ApiForm method="PATCH" path={projectPath(name, 'spiders', spider)} submit="Save" done="Saved" inline>
            <Field label="Most jobs running at once">
              <input
                name="maxRunningJobs"
                type="number"
                min={0}
                placeholder="No limit"
                value={deployed.maxRunningJobs ?? undefined}
              />
            </Field>
            <Field label="Default tier">
              <Select
                name="defaultTier"
                data-as="nullable"
                choices={tierChoices()}
                value={deployed.defaultTier}
                none={`The project's, ${project.defaultTier ?? DEFAULT_TIER}`}
              />
            </Field>
          </ApiForm>
        </Card>
      )}
    </>
  );
  return { title: `${spider} · ${name}`, body, refresh: 5 };
}
