/** The end of the log is rendered here. From there client/log.ts follows it, and adds lines of the same shape. */
import { LOG_LEVELS } from '../../../protocol/commit.js';
import { clip } from '../../format.js';
import type { Page } from '../../page.js';
import { Pager } from '../../parts/blocks.js';
import { Filters, Select } from '../../parts/forms.js';
import { hasEnded } from '../../parts/jobs.js';
import { Moment } from '../../parts/values.js';
import { jobPath, withQuery } from '../../paths.js';
import type { LogTail } from '../../replies.js';
import { Downloads, jobView } from './frame.js';
import { Searching } from './paging.js';

const LINES = 300;
const MAX_CHARACTERS = 10_000;

export const logPage: Page = jobView('Log', async ({ read, query, isRefresh, scan }, job) => {
  const filter = { level: query('level'), contains: query('contains') };
  const cursor = query('cursor');
  const here = jobPath(job.id, 'log');
  const tail = isRefresh
    ? undefined
    : await read<LogTail>(jobPath(job.id, 'logs', 'tail'), { ...filter, cursor, scan, limit: LINES });
  const isPartial = tail !== undefined && tail.logs.length < LINES && tail.nextCursor !== null;
  const none = filter.level || filter.contains ? 'No line matches' : 'The log begins when the job starts';
  const source = cursor === undefined && withQuery(`/api${jobPath(job.id, 'events')}`, filter);
  const levels = LOG_LEVELS.slice(1).map((level): [string, string] => [level, `${level} and up`]);
  return (
    <div class="card">
      <header>
        <Filters>
          <Select name="level" aria-label="Level" choices={levels} value={filter.level} none="All levels" />
          <input
            type="search"
            name="contains"
            aria-label="Search the log"
            placeholder="Search the log"
            value={filter.contains}
          />
          {source && !hasEnded(job) && (
            <span class="badge status busy" data-follow>
              Following
            </span>
          )}
        </Filters>
        <Downloads path={jobPath(job.id, 'logs')} query={filter} />
      </header>
      {tail ? (
        <div id="lines" data-costly>
          <div
            id="log"
            role="log"
            aria-label="Log"
            aria-live="off"
            tabindex={0}
            data-last={tail.last}
            data-source={source || undefined}
            data-max={MAX_CHARACTERS}
            data-empty={isPartial ? 'No match yet' : none}
          >
            {tail.logs.map(({ time, level, logger, message }) => (
              <div data-level={level}>
                <Moment at={time} show="clock" />
                <b>{level}</b>
                <span>{logger}</span>
                <span>{clip(message, MAX_CHARACTERS)}</span>
              </div>
            ))}
          </div>
          <Pager
            links={{
              Earlier: tail.nextCursor !== null && withQuery(here, { ...filter, cursor: tail.nextCursor }),
              Latest: cursor !== undefined && withQuery(here, filter),
            }}
          >
            {isPartial && <Searching />}
          </Pager>
        </div>
      ) : (
        <div id="lines" data-unchanged />
      )}
    </div>
  );
});
