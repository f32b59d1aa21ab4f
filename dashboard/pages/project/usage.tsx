/** What a project has used, and who did what in it. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Usage } from '../../../db/projects/usage.js';
import { bytes, compact, count, duration } from '../../format.js';
import type { Page } from '../../page.js';
import { Card, Empty, Figures, Pager } from '../../parts/blocks.js';
import { axisTop, BarChart } from '../../parts/charts.js';
import { Table } from '../../parts/table.js';
import { Ago } from '../../parts/values.js';
import { projectPath, withQuery } from '../../paths.js';
import type { Activity, Paged } from '../../replies.js';
import { projectView } from './frame.js';

const DAYS = 30;

type Day = Usage & { day: string };

const MEASURES: { key: keyof Usage; label: string; format(value: number): string }[] = [
  { key: 'items', label: 'Items', format: count },
  { key: 'requests', label: 'Requests', format: count },
  { key: 'bytes', label: 'Downloaded', format: bytes },
  { key: 'seconds', label: 'Running time', format: duration },
];

function ByDay({ title, days, measure }: { title: string; days: Day[]; measure: keyof Usage }): JSX.Element {
  const dates = Array.from({ length: DAYS }, (_, index) =>
    new Date(Date.now() - (DAYS - 1 - index) * 86_400_000).toISOString().slice(0, 10),
  );
  const bars = dates.map((date) => {
    const value = days.find(({ day }) => day === date)?.[measure] ?? 0;
    return { value, note: `${count(value)} on ${date}` };
  });
  const top = axisTop(Math.max(...bars.map(({ value }) => value)));
  return (
    <Card title={title}>
      <BarChart label={title} bars={bars} top={top} format={compact} from={dates[0]} to={dates.at(-1)} />
    </Card>
  );
}

export const usagePage: Page = projectView('Usage', async ({ read }, project) => {
  const { total, days } = await read<{ total: Usage; days: Day[] }>(projectPath(project.name, 'usage'), { days: DAYS });
  return (
    <>
      <Figures figures={MEASURES.map(({ key, label, format }) => ({ label, value: format(total[key]) }))} />
      {days.length > 0 && (
        <div class="halves">
          <ByDay title="Items by day" days={days} measure="items" />
          <ByDay title="Requests by day" days={days} measure="requests" />
        </div>
      )}
      <Card title={`The last ${DAYS} days`} aside="In UTC">
        <Table
          rows={days}
          columns={[
            { title: 'Day', cell: ({ day }) => day },
            ...MEASURES.map(({ key, label, format }) => ({
              title: label,
              look: 'number',
              cell: (day: Day) => format(day[key]),
            })),
          ]}
          empty={<Empty title="Nothing has run">What the project's jobs use adds up here.</Empty>}
        />
      </Card>
    </>
  );
});

export const activityPage: Page = projectView('Activity', async ({ read, query }, project) => {
  const path = projectPath(project.name, 'activity');
  const cursor = query('cursor');
  const { activity, nextCursor } = await read<Paged<'activity', Activity>>(path, { cursor, limit: 50 });
  return (
    <Card title="Activity">
      <Table
        rows={activity}
        columns={[
          { title: 'Who', cell: ({ actor }) => <b>{actor}</b> },
          {
            title: 'What',
            look: 'grow',
            cell: ({ action, subject }) => (
              <>
                <code>{action}</code> {subject}
              </>
            ),
          },
          { title: 'When', look: 'number muted', cell: ({ at }) => <Ago at={at} /> },
        ]}
        empty={
          <Empty title="Nothing has happened">Deploys, jobs and changes are listed here, with who made them.</Empty>
        }
      />
      <Pager
        links={{
          Newest: cursor !== undefined && path,
          Older: nextCursor !== null && withQuery(path, { cursor: nextCursor }),
        }}
      />
    </Card>
  );
});
