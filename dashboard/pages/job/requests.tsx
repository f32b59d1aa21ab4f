import type { Fetch } from '../../../protocol/commit.js';
import { bytes, clip, duration } from '../../format.js';
import type { Page } from '../../page.js';
import { Badge, Empty, Pager, type Tone } from '../../parts/blocks.js';
import { Filters } from '../../parts/forms.js';
import { Table } from '../../parts/table.js';
import { Crawled, Moment } from '../../parts/values.js';
import { jobPath, withQuery } from '../../paths.js';
import type { Paged } from '../../replies.js';
import { Downloads, jobView } from './frame.js';
import { PAGE_ROWS, RowPager, Searching } from './paging.js';

type Row = Omit<Fetch, 'time'> & { time: string };

export function statusTone(status: number | null): Tone {
  if (status === null || status >= 500) return 'bad';
  return status >= 400 ? 'warn' : status >= 300 ? 'idle' : 'good';
}

export const requestsPage: Page = jobView('Requests', async ({ read, query, isRefresh, scan }, job) => {
  const path = jobPath(job.id, 'requests');
  const [cursor, contains] = [query('cursor'), query('contains')];
  // A search may read every row of the job, which is too much to repeat each second.
  if (isRefresh && contains) return <div id="requests" data-unchanged />;
  const { requests, nextCursor } = await read<Paged<'requests', Row>>(`${path}/page`, {
    cursor,
    contains,
    scan: contains && scan,
    limit: PAGE_ROWS,
  });
  const isPartial = scan !== undefined && requests.length < PAGE_ROWS && nextCursor !== null;
  const matchLinks = {
    First: cursor !== undefined && withQuery(path, { contains }),
    Next: nextCursor !== null && withQuery(path, { contains, cursor: nextCursor }),
  };
  return (
    <div class="card" id="requests" data-costly>
      <header>
        <Filters>
          <input type="search" name="contains" aria-label="Search URLs" placeholder="Search URLs" value={contains} />
        </Filters>
        <Downloads path={path} query={{ contains }} />
      </header>
      <Table
        rows={requests}
        columns={[
          { title: 'Time', look: 'extra muted', cell: ({ time }) => <Moment at={time} show="clock" /> },
          { title: 'Status', cell: ({ status }) => <Badge tone={statusTone(status)}>{status ?? 'Failed'}</Badge> },
          { title: 'Method', look: 'extra tier', cell: ({ method }) => method },
          {
            title: 'URL',
            look: 'grow',
            cell: ({ url, error }) => (
              <>
                <Crawled text={url} />
                {error && <div class="reason">{clip(error, 500)}</div>}
              </>
            ),
          },
          { title: 'Size', look: 'number extra', cell: (row) => bytes(row.bytes) },
          { title: 'Took', look: 'number extra', cell: ({ durationMs }) => duration(durationMs / 1000) },
        ]}
        empty={
          contains ? (
            <Empty title={isPartial ? 'No match yet' : 'No URL holds this text'} />
          ) : (
            <Empty title="No requests">Each shows here once it is answered.</Empty>
          )
        }
      />
      {contains ? (
        <Pager links={matchLinks}>{isPartial && <Searching />}</Pager>
      ) : (
        <RowPager
          path={path}
          after={Number(cursor ?? 0)}
          shown={requests.length}
          total={job.requestCount}
          nextCursor={nextCursor}
        />
      )}
    </div>
  );
});
