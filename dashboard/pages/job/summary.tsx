import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Rate } from '../../../db/results/trends.js';
import { bytes, clip, count, duration, percent, plural, rate, secondsBetween, valueText } from '../../format.js';
import { may, type Page } from '../../page.js';
import { formatPairs } from '../../pairs.js';
import { Card, Empty, Facts, type Figure, Figures, type Tone } from '../../parts/blocks.js';
import { Meter } from '../../parts/charts.js';
import { readRates } from '../../parts/jobs.js';
import { jobPath, withQuery } from '../../paths.js';
import type { JobDetail, Sample } from '../../replies.js';
import { Change } from './change.js';
import { jobView } from './frame.js';
import { Progress, pagesOf } from './progress.js';
import { Proxies } from './proxies.js';
import { statusTone } from './requests.js';
import { Timeline } from './timeline.js';
import { Workers } from './workers.js';

const STATUS_STAT = 'downloader/response_status_count/';
const SHARES_SHOWN = 40;

function figuresOf(job: JobDetail, pace: Rate | undefined): Figure[] {
  const { engine, startedAt, finishedAt } = job;
  const errors = engine?.errors ?? Number(job.stats['log_count/ERROR'] ?? 0);
  const peak = Math.max(0, ...job.attempts.map(({ peakMemory }) => peakMemory));
  return [
    {
      label: 'Items',
      value: count(job.itemCount),
      note: pace && rate(pace.itemsPerSecond),
      href: jobPath(job.id, 'items'),
    },
    {
      label: 'Pages',
      value: count(pagesOf(job)),
      note: pace && rate(pace.pagesPerSecond),
      href: jobPath(job.id, 'requests'),
    },
    { label: 'Failed pages', value: count(job.failureCount), href: jobPath(job.id, 'failures') },
    { label: 'Errors', value: count(errors), href: withQuery(jobPath(job.id, 'log'), { level: 'ERROR' }) },
    { label: 'Duration', value: startedAt ? duration(secondsBetween(startedAt, finishedAt)) : '–' },
    { label: 'Peak memory', value: peak > 0 ? bytes(peak) : '–', note: job.tier },
  ];
}

interface Share {
  label: string;
  share: number;
  figure: string;
  tone?: Tone;
}

function Shares({ shares, empty }: { shares: Share[]; empty: JSX.Element }): JSX.Element {
  if (shares.length === 0) return empty;
  return (
    <ul class="shares">
      {shares.slice(0, SHARES_SHOWN).map(({ label, share, figure, tone }) => (
        <li>
          <span class="mono" title={clip(label, 300)}>
            {clip(label, 60)}
          </span>
          <Meter share={share} tone={tone} />
          <span>{figure}</span>
        </li>
      ))}
      {shares.length > SHARES_SHOWN && <li class="muted">and {count(shares.length - SHARES_SHOWN)} more</li>}
    </ul>
  );
}

function sharesOf(counts: [string, number][], toneOf: (label: string) => Tone): Share[] {
  const total = counts.reduce((sum, [, value]) => sum + value, 0);
  return counts.map(([label, value]) => ({ label, share: value / total, figure: count(value), tone: toneOf(label) }));
}

function StatusCodes({ job: { stats } }: { job: JobDetail }): JSX.Element {
  const codes = Object.entries(stats)
    .filter(([name]) => name.startsWith(STATUS_STAT))
    .map(([name, value]): [string, number] => [name.slice(STATUS_STAT.length), Number(value)])
    .sort();
  const unanswered = Number(stats['downloader/exception_count'] ?? 0);
  if (unanswered > 0) codes.push(['no reply', unanswered]);
  return (
    <Card title="Status codes">
      <Shares
        shares={sharesOf(codes, (code) => statusTone(Number(code) || null))}
        empty={<Empty title="No responses" />}
      />
    </Card>
  );
}

function Coverage({ job }: { job: JobDetail }): JSX.Element {
  const shares = Object.entries(job.fieldCoverage).map(
    ([label, share]): Share => ({ label, share, figure: percent(share), tone: share === 1 ? 'good' : 'warn' }),
  );
  return (
    <Card title="Field coverage" aside="The share of items that fill each">
      <Shares shares={shares} empty={<Empty title="No items" />} />
    </Card>
  );
}

function InFlight({ job: { engine } }: { job: JobDetail }): JSX.Element | null {
  if (!engine) return null;
  const hosts = Object.entries(engine.inFlight).sort(([, a], [, b]) => b - a);
  return (
    <Card title="Requests in flight" aside={`${plural(engine.queued, 'request')} queued`}>
      <Shares
        shares={sharesOf(hosts, () => 'busy')}
        empty={
          <ul class="shares">
            <li class="muted">None at this moment</li>
          </ul>
        }
      />
    </Card>
  );
}

function Options({ job }: { job: JobDetail }): JSX.Element {
  const lines = (text: string): Child => text && <pre>{clip(text, 4000)}</pre>;
  const tags = job.tags.map((tag) => (
    <a class="tag" href={withQuery('/jobs', { tag })}>
      {tag}
    </a>
  ));
  return (
    <Card title="Options">
      <Facts
        facts={[
          ['Version', <span class="mono">{job.version}</span>],
          ['Tier', job.maxTier === job.tier ? job.tier : `${job.tier}, up to ${job.maxTier}`],
          ['Workers', job.workers > 1 && job.workers],
          ['Priority', job.priority],
          ['Time limit', job.timeLimit && duration(job.timeLimit)],
          ['Stall limit', job.stallLimit && duration(job.stallLimit)],
          ['Kept for', job.retentionDays !== null && plural(job.retentionDays, 'day')],
          ['Schedule', job.scheduleId && <a href={withQuery('/jobs', { schedule: job.scheduleId })}>Its other jobs</a>],
          ['Tags', tags.length > 0 && <div class="name">{tags}</div>],
          ['Arguments', lines(formatPairs(job.args))],
          ['Settings', lines(formatPairs(job.settings))],
          ['Variables', lines(job.env.map(({ name, value }) => `${name}=${value ?? '(secret)'}`).join('\n'))],
        ]}
      />
    </Card>
  );
}

function AllStats({ job }: { job: JobDetail }): JSX.Element | null {
  const stats = Object.entries(job.stats).sort(([a], [b]) => a.localeCompare(b));
  if (stats.length === 0) return null;
  return (
    <details class="card stats" id="stats">
      <summary>All {plural(stats.length, 'stat')}</summary>
      <Facts facts={stats.slice(0, 1000).map(([name, value]) => [name, clip(valueText(value), 300)])} />
    </details>
  );
}

export const summaryPage: Page = jobView('Summary', async (visit, job, project) => {
  const [{ samples }, rates] = await Promise.all([
    visit.read<{ samples: Sample[] }>(jobPath(job.id, 'samples')),
    readRates(visit, [job]),
  ]);
  return (
    <>
      <Figures figures={figuresOf(job, rates.get(job.id))} />
      <Progress job={job} samples={samples} />
      <div class="halves" id="details">
        <div class="stack">
          <Timeline job={job} />
          <Options job={job} />
          {may(project, 'developer') && (await Change({ visit, job }))}
        </div>
        <div class="stack">
          <Workers job={job} />
          <Coverage job={job} />
          <StatusCodes job={job} />
          <Proxies job={job} />
          <InFlight job={job} />
          <AllStats job={job} />
        </div>
      </div>
    </>
  );
});
