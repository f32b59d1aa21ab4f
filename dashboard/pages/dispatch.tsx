import type { JSX } from 'hono/jsx/jsx-runtime';
import { bytes, cores, count, duration, plural, secondsBetween } from '../format.js';
import { may, readProjects, type Screen, type Visit } from '../page.js';
import { Badge, Empty, Heading, Pager } from '../parts/blocks.js';
import { Action } from '../parts/forms.js';
import { Icon } from '../parts/icons.js';
import { Table } from '../parts/table.js';
import { Ago, OutsideLink } from '../parts/values.js';
import { jobPath, withQuery } from '../paths.js';
import type { Cycle, Paged } from '../replies.js';

const JOBS_SHOWN = 6;
const ROWS_SHOWN = 40;

/** A cycle, with the number of cycles before it that decided the same. */
type Row = Cycle & { alike: number };

const isIdle = ({ queued }: Cycle): boolean => queued === 0;

const decisionOf = ({ queued, admittedCount, heldCount, held }: Cycle): string =>
  JSON.stringify([queued, admittedCount, heldCount, held]);

/** Timed cycles mostly repeat the one before, and would push out those that changed something. */
function foldRepeats(cycles: Cycle[]): Row[] {
  const rows: Row[] = [];
  for (const cycle of cycles) {
    const last = rows.at(-1);
    if (last && cycle.admittedCount === 0 && decisionOf(last) === decisionOf(cycle)) last.alike++;
    else rows.push({ ...cycle, alike: 0 });
  }
  return rows;
}

function JobLinks({ ids, total }: { ids: string[]; total: number }): JSX.Element {
  const shown = ids.slice(0, JOBS_SHOWN);
  return (
    <>
      {shown.map((id) => (
        <a class="id" href={jobPath(id)}>
          {id}
        </a>
      ))}
      {total > shown.length && shown.length > 0 && <span class="muted">and {count(total - shown.length)} more</span>}
    </>
  );
}

function Decision({ cycle }: { cycle: Row }): JSX.Element {
  if (isIdle(cycle))
    return (
      <span class="muted">
        Nothing was queued{cycle.alike > 0 && `, nor in ${plural(cycle.alike, 'cycle')} before`}
      </span>
    );
  const unnamed = cycle.heldCount - cycle.held.reduce((sum, group) => sum + group.count, 0);
  return (
    <div class="decision">
      {cycle.finishedAt === null && <span class="muted">Deciding</span>}
      {cycle.admittedCount > 0 && (
        <div class="name">
          <Badge tone="good">Admitted {count(cycle.admittedCount)}</Badge>
          <JobLinks ids={cycle.admitted.map(({ jobId }) => jobId)} total={cycle.admittedCount} />
        </div>
      )}
      {cycle.held.map((group) => (
        <div>
          <div class="name">
            <Badge tone="warn">Held {count(group.count)}</Badge>
            <JobLinks ids={group.jobs} total={group.count} />
          </div>
          <div class="reason">{group.message}</div>
        </div>
      ))}
      {unnamed > 0 && (
        <div>
          <Badge tone="warn">
            Held {count(unnamed)}
            {cycle.held.length > 0 && ' more'}
          </Badge>
        </div>
      )}
      {cycle.alike > 0 && <small>The same in {plural(cycle.alike, 'cycle')} before</small>}
    </div>
  );
}

export async function dispatchPage(visit: Visit): Promise<Screen> {
  const cursor = visit.query('cursor');
  const [projects, { cycles, nextCursor }] = await Promise.all([
    readProjects(visit),
    visit.read<Paged<'cycles', Cycle>>('/dispatch/cycles', { cursor, limit: 100 }),
  ]);
  const folded = foldRepeats(cycles);
  const older = folded.length > ROWS_SHOWN ? folded[ROWS_SHOWN]!.id + 1 : nextCursor;
  const body = (
    <>
      <Heading
        title="Dispatch"
        lead="Each cycle admits the queued jobs that fit the cluster's headroom, and says why it holds the rest."
      >
        {(visit.me.operator || projects.some((project) => may(project, 'developer'))) && (
          <Action path="/dispatch" done="A cycle is on its way">
            <Icon name="play" /> Run a cycle
          </Action>
        )}
      </Heading>
      <div class="card">
        <Table
          rows={folded.slice(0, ROWS_SHOWN)}
          idOf={({ id }) => String(id)}
          columns={[
            {
              title: 'Cycle',
              cell: ({ id, workflowUrl }) => (workflowUrl ? <OutsideLink href={workflowUrl}>{id}</OutsideLink> : id),
            },
            { title: 'Decision', look: 'grow', cell: (cycle) => <Decision cycle={cycle} /> },
            { title: 'Queued', look: 'number extra', cell: ({ queued }) => count(queued) },
            {
              title: 'Free before',
              look: 'number extra',
              cell: ({ headroom: free }) =>
                free && `${cores(Math.max(free.freeCpu, 0))} cores, ${bytes(Math.max(free.freeMemory, 0))}`,
            },
            {
              title: 'Took',
              look: 'number extra',
              cell: (cycle) =>
                !isIdle(cycle) && cycle.finishedAt && duration(secondsBetween(cycle.startedAt, cycle.finishedAt)),
            },
            { title: 'Started', look: 'number muted', cell: ({ startedAt }) => <Ago at={startedAt} /> },
          ]}
          empty={
            <Empty title="No cycle has run">
              Check that Temporal and a <code>dragline worker</code> are running.
            </Empty>
          }
        />
        <Pager
          links={{
            Newest: cursor !== undefined && '/dispatch',
            Older: older !== null && withQuery('/dispatch', { cursor: older }),
          }}
        />
      </div>
    </>
  );
  return { title: 'Dispatch', body, refresh: 2 };
}
