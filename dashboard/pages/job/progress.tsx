/** A job's pages, items and memory over time. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import { MIB } from '../../../dispatch/quantity.js';
import { bytes, compact, count, duration } from '../../format.js';
import { Card } from '../../parts/blocks.js';
import { axisTop, LineChart, type Point } from '../../parts/charts.js';
import { Moment } from '../../parts/values.js';
import type { JobDetail, Sample } from '../../replies.js';

const MAX_POINTS = 120;

export const pagesOf = (job: JobDetail): number => job.engine?.pages ?? Number(job.stats.response_received_count ?? 0);

/** The highest point of each stretch of time, so that a peak of memory survives the thinning. */
function thinned(points: Point[]): Point[] {
  const highest = new Map<number, Point>();
  for (const point of points) {
    const stretch = Math.ceil(point.x * MAX_POINTS);
    if (point.value >= (highest.get(stretch)?.value ?? 0)) highest.set(stretch, point);
  }
  return [...highest.values()];
}

export function Progress({ job, samples }: { job: JobDetail; samples: Sample[] }): JSX.Element | null {
  if (job.startedAt === null || (job.finishedAt !== null && samples.length + pagesOf(job) === 0)) return null;
  const [from, to] = [job.startedAt, job.finishedAt ?? new Date().toISOString()];
  const span = Math.max(Date.parse(to) - Date.parse(from), 1);
  const point = (at: string, value: number, format: (value: number) => string): Point => {
    const elapsed = Date.parse(at) - Date.parse(from);
    return { x: elapsed / span, value, note: `${format(value)} after ${duration(elapsed / 1000)}` };
  };
  const withDate = span > 12 * 3600_000 ? 'date' : 'clock';
  const axes = { from: <Moment at={from} show={withDate} />, to: <Moment at={to} show={withDate} /> };

  const total = (title: string, key: 'pages' | 'items', latest: number): JSX.Element => {
    const counted = samples.map((sample) => point(sample.at, sample[key], count));
    const points = thinned([point(from, 0, count), ...counted, point(to, latest, count)]);
    const top = axisTop(Math.max(...points.map(({ value }) => value)));
    return (
      <Card title={title}>
        <LineChart
          label={`${title} over time, up to ${count(latest)}`}
          points={points}
          top={top}
          format={compact}
          {...axes}
        />
      </Card>
    );
  };

  const memory = thinned(
    samples.map((sample) => ({ ...point(sample.at, sample.memory, bytes), limit: sample.memoryLimit })),
  );
  const most = Math.max(...memory.flatMap(({ value, limit = 0 }) => [value, limit]), MIB);
  const limit = samples.at(-1)?.memoryLimit;
  const unit = most > 1000 * MIB ? 256 * MIB : MIB;
  return (
    <div class="thirds">
      {total('Pages', 'pages', pagesOf(job))}
      {total('Items', 'items', job.engine?.items ?? Number(job.stats.item_scraped_count ?? job.itemCount))}
      <Card title="Memory" aside={limit ? <span class="limit-key">limit {bytes(limit)}</span> : undefined}>
        <LineChart
          label="Memory over time, against its limit"
          points={memory}
          top={axisTop(most / unit) * unit}
          format={bytes}
          {...axes}
        />
      </Card>
    </div>
  );
}
