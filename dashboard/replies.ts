/** The API's replies as pages receive them, derived from its schemas. */

import type { z } from '@hono/zod-openapi';
import type { ClusterView, CycleView } from '../api/routes/dispatch.js';
import type { Causes as CausesView } from '../api/routes/failures.js';
import type { BudgetView } from '../api/routes/hosts.js';
import type { Sample as SampleView } from '../api/routes/jobs.js';
import type { Member as MemberView } from '../api/routes/members.js';
import type { Entry, ProjectView, SpiderView } from '../api/routes/projects.js';
import type { ScheduleView } from '../api/routes/schedules.js';
import type { LastRun as LastRunView, LogTail as LogTailView, Runs as RunsView } from '../api/routes/trends.js';
import type { VersionView } from '../api/routes/versions.js';
import type { Delivery as DeliveryView, WebhookView } from '../api/routes/webhooks.js';
import type { FailureDetail } from '../api/schemas/failure.js';
import type { JobDetail as JobDetailView, Job as JobView } from '../api/schemas/job.js';
import type { ShownVariable } from '../api/schemas/job-options.js';
import type { TokenView } from '../api/schemas/token.js';

type AsJson<T> = T extends Date ? string : T extends object ? { [K in keyof T]: AsJson<T[K]> } : T;
type Reply<Schema> = AsJson<z.output<Schema>>;

export type Activity = Reply<typeof Entry>;
export type Budget = Reply<typeof BudgetView>;
export type Causes = Reply<typeof CausesView>;
export type Cluster = Reply<typeof ClusterView>;
export type Cycle = Reply<typeof CycleView>;
export type Delivery = Reply<typeof DeliveryView>;
export type Failure = Reply<typeof FailureDetail>;
export type Job = Reply<typeof JobView>;
export type JobDetail = Reply<typeof JobDetailView>;
export type LastRun = Reply<typeof LastRunView>;
export type LogTail = Reply<typeof LogTailView>;
export type Member = Reply<typeof MemberView>;
export type Project = Reply<typeof ProjectView>;
export type Runs = Reply<typeof RunsView>;
export type Sample = Reply<typeof SampleView>;
export type Schedule = Reply<typeof ScheduleView>;
export type Spiders = { version: string | null; spiders: Reply<typeof SpiderView>[] };
export type Token = Reply<typeof TokenView>;
export type Variable = Reply<typeof ShownVariable>;
export type Version = Reply<typeof VersionView>;
export type Webhook = Reply<typeof WebhookView>;

export type Paged<Name extends string, Row> = Record<Name, Row[]> & { nextCursor: string | null };

export interface Me {
  name: string;
  operator: boolean;
}
