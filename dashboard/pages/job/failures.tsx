import type { JSX } from 'hono/jsx/jsx-runtime';
import type { FailureCause } from '../../../protocol/failures.js';
import { Response } from '../../../spider/http/response.js';
import { bytes, clip, count, plural } from '../../format.js';
import { may, type Page, type Visit } from '../../page.js';
import { Badge, Card, Empty, Facts, Pager } from '../../parts/blocks.js';
import { hasEnded } from '../../parts/jobs.js';
import { Table } from '../../parts/table.js';
import { Crawled, Moment } from '../../parts/values.js';
import { jobPath, withQuery } from '../../paths.js';
import type { Causes, Failure, JobDetail, Paged } from '../../replies.js';
import { Downloads, jobView } from './frame.js';
import { PAGE_ROWS } from './paging.js';
import { statusTone } from './requests.js';
import { RunAgain } from './run-again.js';

const ROWS_PER_CAUSE = 5;
const SOURCE_CHARACTERS = 100_000;

const TITLES: Record<FailureCause, string> = {
  download: 'No response came',
  status: 'The status was refused',
  callback: 'The callback threw',
  pipeline: 'An item was not stored',
  timeout: 'It ran out of time',
  crash: 'It crashed the process',
  memory: 'It filled the memory',
  start: 'The start went wrong',
};

type Row = Omit<Failure, 'stack' | 'response'>;

async function groupOf({ read, query }: Visit, job: JobDetail, group: Causes['causes'][number]): Promise<JSX.Element> {
  const path = jobPath(job.id, 'failures');
  const { cause } = group;
  const isChosen = query('cause') === cause;
  const cursor = isChosen ? query('cursor') : undefined;
  const limit = isChosen ? PAGE_ROWS : ROWS_PER_CAUSE;
  const { failures, nextCursor } = await read<Paged<'failures', Row>>(`${path}/page`, { cause, cursor, limit });
  const links = isChosen
    ? {
        'All causes': path,
        First: cursor !== undefined && withQuery(path, { cause }),
        Next: failures.length === limit && nextCursor !== null && withQuery(path, { cause, cursor: nextCursor }),
      }
    : { [`All ${count(group.count)}`]: group.count > limit && withQuery(path, { cause }) };
  return (
    <Card title={TITLES[cause]} aside={`${plural(group.count, 'page')} · ${cause}`}>
      <Table
        rows={failures}
        columns={[
          { title: 'Time', look: 'extra muted', cell: ({ time }) => <Moment at={time} show="clock" /> },
          { title: 'Status', cell: ({ status }) => <Badge tone={statusTone(status)}>{status ?? 'None'}</Badge> },
          {
            title: 'Page',
            look: 'grow',
            cell: ({ id, url, callback, error }) => (
              <>
                <a href={jobPath(job.id, 'failures', String(id))}>{clip(url ?? callback ?? '', 300)}</a>
                <div class="reason">{clip(error, 500)}</div>
              </>
            ),
          },
          { title: 'Callback', look: 'extra mono', cell: ({ callback }) => callback },
        ]}
      />
      <Pager links={links} />
    </Card>
  );
}

export const failuresPage: Page = jobView('Failures', async (visit, job, project) => {
  const path = jobPath(job.id, 'failures');
  const { causes } = await visit.read<Causes>(`${path}/causes`);
  if (causes.length === 0) {
    return (
      <div class="card">
        <Empty title="No failed pages">
          A page is listed here when its download, its callback or a pipeline fails.
        </Empty>
      </div>
    );
  }
  const chosen = causes.filter(({ cause }) => cause === visit.query('cause'));
  const groups = await Promise.all((chosen.length > 0 ? chosen : causes).map((group) => groupOf(visit, job, group)));
  const mayRetry = hasEnded(job) && may(project, 'developer');
  return (
    <div class="stack" id="failures">
      <div class="card">
        <header>
          <h2>{plural(job.failureCount, 'failed page')}</h2>
          <Downloads path={path} />
        </header>
        {mayRetry && (await RunAgain({ visit, job, action: 'retry', causes: causes.map(({ cause }) => cause) }))}
      </div>
      {groups}
    </div>
  );
});

function Source({ url, response }: { url: string; response: NonNullable<Failure['response']> }): JSX.Element {
  const body = Buffer.from(response.body, 'base64');
  const { text } = new Response(url, { body, headers: { 'content-type': response.contentType ?? 'text/html' } });
  const isCut = response.truncated || text.length > SOURCE_CHARACTERS;
  return (
    <Card title="Source" aside={`${bytes(body.length)} kept${isCut ? '; this is its start' : ''}`}>
      <pre class="source">{text.slice(0, SOURCE_CHARACTERS)}</pre>
    </Card>
  );
}

export const failurePage: Page = jobView('Failures', async ({ read, param, isRefresh }, job) => {
  if (isRefresh) return <div id="failure" data-unchanged />;
  const { id, url, method, callback, cause, status, error, time, stack, response } = await read<Failure>(
    jobPath(job.id, 'failures', param('failure')),
  );
  return (
    <div class="stack" id="failure" data-costly>
      <Card title={TITLES[cause]} aside={<a href={jobPath(job.id, 'failures')}>All failures</a>}>
        <Facts
          facts={[
            ['URL', url && <Crawled text={url} />],
            ['Method', method],
            ['Status', status],
            ['Callback', callback],
            ['Time', <Moment at={time} />],
            ['Error', error],
            ['Try a fix on it', response && <code>{`dragline parse ${id} --job ${job.id}`}</code>],
          ]}
        />
      </Card>
      {stack && (
        <Card title="Stack">
          <pre class="source">{stack}</pre>
        </Card>
      )}
      {response && url && <Source url={url} response={response} />}
    </div>
  );
});
