import type { JSX } from 'hono/jsx/jsx-runtime';
import { count } from '../../format.js';
import { Card } from '../../parts/blocks.js';
import { Table } from '../../parts/table.js';
import type { JobDetail } from '../../replies.js';

const COLUMNS = { served: 'Served', refused: 'Refused', failed: 'Failed', rested: 'Rests' };
const STAT = /^proxies\/(.+)\/(served|refused|failed|rested)$/;
const SHOWN = 50;

type Row = [proxy: string, counts: Record<string, number>];

const troubleOf = ([, { refused = 0, failed = 0 }]: Row): number => refused + failed;

/** Each proxy of the job's pool, the most troubled first. */
export function Proxies({ job: { stats } }: { job: JobDetail }): JSX.Element | null {
  const proxies = new Map<string, Record<string, number>>();
  for (const [name, value] of Object.entries(stats)) {
    const [, proxy, what] = STAT.exec(name) ?? [];
    if (proxy) proxies.set(proxy, { ...proxies.get(proxy), [what!]: Number(value) });
  }
  if (proxies.size === 0) return null;
  const rows = [...proxies].sort((a, b) => troubleOf(b) - troubleOf(a) || a[0].localeCompare(b[0]));
  const all = `${count(rows.length)} in use`;
  return (
    <Card title="Proxies" aside={rows.length > SHOWN ? `The ${SHOWN} most troubled of ${all}` : all}>
      <Table
        rows={rows.slice(0, SHOWN)}
        columns={[
          { title: 'Proxy', look: 'grow', cell: ([proxy]) => proxy },
          ...Object.entries(COLUMNS).map(([what, title]) => ({
            title,
            look: 'number',
            cell: ([, counts]: Row) => count(counts[what] ?? 0),
          })),
        ]}
      />
    </Card>
  );
}
