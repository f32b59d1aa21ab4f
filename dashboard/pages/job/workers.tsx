import type { JSX } from 'hono/jsx/jsx-runtime';
import { count, percent, rate } from '../../format.js';
import { Card } from '../../parts/blocks.js';
import { Table } from '../../parts/table.js';
import type { JobDetail } from '../../replies.js';

export function Workers({ job: { crew, workers } }: { job: JobDetail }): JSX.Element | null {
  if (crew.length === 0) return null;
  return (
    <Card title="Workers" aside={`${crew.length} of ${workers}`}>
      <Table
        rows={crew}
        columns={[
          { title: 'Worker', cell: ({ worker }) => worker },
          { title: 'State', look: 'grow', cell: ({ state }) => state },
          { title: 'Attempt', look: 'number extra', cell: ({ attempt }) => attempt },
          { title: 'Pace', look: 'number', cell: ({ pagesPerSecond }) => rate(pagesPerSecond) },
          { title: 'Requests', look: 'number', cell: ({ requests }) => count(requests) },
          { title: 'Share', look: 'number', cell: ({ share }) => percent(share) },
        ]}
      />
    </Card>
  );
}
