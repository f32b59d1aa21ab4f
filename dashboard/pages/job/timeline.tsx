import type { JSX } from 'hono/jsx/jsx-runtime';
import { bytes, duration, firstLine, plural, secondsBetween } from '../../format.js';
import { Card } from '../../parts/blocks.js';
import { hasEnded, STATUSES } from '../../parts/jobs.js';
import { Moment, OutsideLink } from '../../parts/values.js';
import type { JobDetail } from '../../replies.js';

const STEPS_SHOWN = 60;

/** The platform's own reasons. Any other is a spider's, or comes with a message, and is shown as it is. */
const REASONS = new Map([
  ['created', 'Created'],
  ['started', 'The crawl began'],
  ['resumed', 'The crawl went on from its last commit'],
  ['resume_requested', 'Resumed on request'],
  ['finished', 'The spider had nothing left to do'],
  ['stopped', 'Stopped on request'],
  ['time_limit', 'It reached its time limit'],
]);

type Step = JobDetail['history'][number] & { seconds: number | undefined };

function Attempt({ job, number }: { job: JobDetail; number: number }): JSX.Element | null {
  const attempt = job.attempts.find((one) => one.attempt === number);
  if (!attempt) return null;
  const workflow = job.workflowUrl?.replace(/\d+$/, String(number));
  return (
    <p class="dotted muted">
      {workflow ? <OutsideLink href={workflow}>Attempt {number}</OutsideLink> : <span>Attempt {number}</span>}
      <span>{plural(attempt.items, 'item')}</span>
      <span>{plural(attempt.requests, 'request')}</span>
      {attempt.peakMemory > 0 && <span>peak {bytes(attempt.peakMemory)}</span>}
    </p>
  );
}

/** Each status as a stretch of the job's life. */
function Stretches({ steps }: { steps: Step[] }): JSX.Element {
  const whole = steps.reduce((sum, { seconds = 0 }) => sum + seconds, 0) || 1;
  const share = (seconds: number): string => `${((seconds / whole) * 100).toFixed(2)}%`;
  return (
    <svg class="stretches" aria-hidden="true">
      {steps.map(({ status, at, seconds = 0 }) => (
        <rect
          class={STATUSES[status].tone}
          x={share(secondsBetween(steps[0]!.at, at))}
          width={share(seconds)}
          height="100%"
        >
          <title>{`${STATUSES[status].label} for ${duration(seconds)}`}</title>
        </rect>
      ))}
    </svg>
  );
}

export function Timeline({ job }: { job: JobDetail }): JSX.Element {
  const steps = job.history.map((change, index): Step => {
    const next = job.history[index + 1];
    const seconds = next || !hasEnded(job) ? Math.max(secondsBetween(change.at, next?.at ?? null), 0) : undefined;
    return { ...change, seconds };
  });
  const shown = steps.slice(-STEPS_SHOWN);
  const aside =
    shown.length < steps.length
      ? `The last ${shown.length} of ${steps.length} steps`
      : job.attempt > 0 && plural(job.attempt, 'attempt');
  return (
    <Card title="Timeline" aside={aside}>
      <div class="padded">
        <Stretches steps={shown} />
        <ol class="timeline">
          {shown.map(({ status, at, seconds, reason, message, attempt }) => (
            <li class={STATUSES[status].tone}>
              <div>
                <b>{STATUSES[status].label}</b>
                {seconds !== undefined && <span class="muted">{duration(seconds)}</span>}
                <Moment at={at} />
              </div>
              <p>{message ? firstLine(message) : (REASONS.get(reason) ?? firstLine(reason))}</p>
              {status === 'RUNNING' && <Attempt job={job} number={attempt} />}
            </li>
          ))}
        </ol>
      </div>
    </Card>
  );
}
