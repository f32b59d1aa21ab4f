/** What a commit does for one of several workers, once its pages are stored. */
import { sql } from 'drizzle-orm';
import type { Commit, Handout } from '../../protocol/commit.js';
import type { Report } from '../../protocol/crew.js';
import { divideState, hear, memberAt, standingOf, takeLapsed } from '../../sharing/crew.js';
import { handOut, type Portion } from '../../sharing/hand-out.js';
import { changedState, storeState } from '../crawl/saved.js';
import type { Target } from '../crawl/target.js';
import { rows } from '../database.js';
import { StoredLanes } from './lanes.js';
import { dismissFrom } from './members.js';

const ADOPTED_AT_ONCE = 10_000;

/** Takes up some of the requests that a lone process or a retry has stored. Each commit does a share of a large frontier. */
async function adopt({ tx, job, counts: { crew } }: Target, lanes: StoredLanes): Promise<void> {
  if (!crew!.toAdopt) return;
  const [after, before] = crew!.toAdopt;
  const [found] = await rows<{ last: number | null; hosts: string[] }>(
    tx,
    sql`with next as (
          select ctid, id from frontier where job = ${job.seq} and id > ${after} and id < ${before} order by id limit ${ADOPTED_AT_ONCE}
        ), adopted as (
          update frontier set holder = 0 where ctid = any(array(select ctid from next)) and holder is null returning host
        )
        select (select max(id) from next)::float8 as last, array(select distinct host from adopted) as hosts`,
  );
  crew!.toAdopt = found!.last === null ? null : [found!.last, before];
  await lanes.fill(found!.hosts);
}

async function answer(target: Target, seat: number, report: Report, portion: Portion, own?: number): Promise<Handout> {
  const { crew, stats, pendingCount } = target.counts;
  const isBehind = report.stateVersion < (own === undefined ? crew!.stateVersion : own - 1);
  const state = isBehind ? await changedState(target, report.stateVersion, own) : {};
  const standing = standingOf(crew!, seat, pendingCount);
  const { stopReason } = target.job;
  const closing = standing.closing ?? (stopReason === null ? null : { reason: stopReason, resumable: true });
  return { ...standing, ...portion, state, stats, closing };
}

/** `target.counts` has the commit's own counts and stats. */
export async function takeTurnInCrew(target: Target, seat: number, commit: Commit, report: Report): Promise<Handout> {
  const { tx, job, counts } = target;
  const [crew, lanes, now] = [counts.crew!, new StoredLanes(tx, job.seq), Date.now()];
  const { common, own } = divideState(commit.state, seat);
  const version = Object.keys(common).length > 0 ? ++crew.stateVersion : undefined;
  await storeState(target, common, version);
  await storeState(target, own);
  const me = memberAt(crew, seat);
  if (me) hear(crew, me, commit, report, counts.pendingCount, now);
  if (me && report.leaves) await dismissFrom(tx, job, crew, seat, false);
  for (const lapsed of takeLapsed(crew, now)) await lanes.release(lapsed);
  await adopt(target, lanes);
  const moment = { pending: counts.pendingCount, workers: job.workers, now };
  const isServed = me && !report.leaves && job.stopReason === null && seat <= job.workers;
  const portion = isServed ? await handOut(lanes, crew, me, report, moment) : { requests: [], more: false };
  return answer(target, seat, report, portion, version);
}

/** The answer to a commit that is stored already, and had handed out these requests. */
export async function repeatTurn(target: Target, seat: number, report: Report, ids: number[]): Promise<Handout> {
  const requests = await new StoredLanes(target.tx, target.job.seq).held(seat, ids);
  return answer(target, seat, report, { requests: [...requests], more: true });
}
