import { count } from '../../format.js';
import { may, type Page } from '../../page.js';
import { Badge, Card } from '../../parts/blocks.js';
import { FirstSteps } from '../../parts/first-steps.js';
import { Icon } from '../../parts/icons.js';
import { Failed, Status } from '../../parts/jobs.js';
import { Table } from '../../parts/table.js';
import { Ago } from '../../parts/values.js';
import { jobPath, projectPath, withQuery } from '../../paths.js';
import type { LastRun, Spiders } from '../../replies.js';
import { projectView } from './frame.js';

export const spidersPage: Page = projectView(
  'Spiders',
  async ({ read }, project) => {
    const [{ version, spiders }, { runs }] = await Promise.all([
      read<Spiders>(projectPath(project.name, 'spiders')),
      read<{ runs: LastRun[] }>(projectPath(project.name, 'last-runs')),
    ]);
    const lastRuns = new Map(runs.map((run) => [run.spider, run]));
    const rows = spiders.map((spider) => ({ ...spider, last: lastRuns.get(spider.name) }));
    return (
      <Card
        title="Spiders"
        aside={
          version && (
            <>
              Version <span class="mono">{version}</span>
            </>
          )
        }
      >
        <Table
          rows={rows}
          columns={[
            {
              title: 'Spider',
              look: 'grow',
              cell: ({ name, maxRunningJobs, defaultTier, last }) => (
                <div class="name">
                  <a href={projectPath(project.name, 'spiders', name)}>
                    <b>{name}</b>
                  </a>
                  {maxRunningJobs !== null && <span class="muted">at most {count(maxRunningJobs)} running</span>}
                  {defaultTier && <span class="muted">{defaultTier} by default</span>}
                  {last?.isFlagged && <Badge tone="warn">Flagged</Badge>}
                  {last && <Failed job={last} />}
                </div>
              ),
            },
            {
              title: 'Last job',
              cell: ({ last }) =>
                last ? (
                  <a class="plain" href={jobPath(last.id)}>
                    <Status status={last.status} />
                  </a>
                ) : (
                  <span class="muted">None</span>
                ),
            },
            { title: 'Items', look: 'number extra', cell: ({ last }) => last && count(last.itemCount) },
            { title: 'Created', look: 'number extra muted', cell: ({ last }) => last && <Ago at={last.createdAt} /> },
            may(project, 'developer') && {
              title: 'Actions',
              look: 'controls',
              cell: ({ name }) => (
                <a class="button quiet" href={withQuery('/jobs/new', { project: project.name, spider: name })}>
                  <Icon name="play" /> Run
                </a>
              ),
            },
          ]}
          empty={<FirstSteps project={project.name} />}
        />
      </Card>
    );
  },
  5,
);
