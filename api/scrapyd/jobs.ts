import { countJobs, findJobsByAlias, type JobRecord, listJobs } from '../../db/jobs/jobs.js';
import { pythonVersionsAmong } from '../../db/projects/versions.js';
import { Refusal } from '../../db/refusal.js';
import { BUILD_SPIDER } from '../../protocol/built-in.js';
import { ENDED_STATUSES } from '../../protocol/job.js';
import { visibleTo } from '../authorization.js';
import { parseInput } from '../input.js';
import { queueJob, stopJob } from '../job-actions.js';
import { Label } from '../schemas/common.js';
import type { Services } from '../services.js';
import type { Endpoint, Parameters } from './endpoint.js';
import { fileUrl } from './files.js';
import { notFound, projectNamed, projectsNamed, versionNamed } from './lookups.js';

/** Scrapyd's `finished_to_keep`. */
const FINISHED_LISTED = 100;
const UNFINISHED_LISTED = 10_000;
const STATES = {
  IN_QUEUE: 'pending',
  WAITING: 'pending',
  RUNNING: 'running',
  COMPLETED: 'finished',
  ERROR: 'finished',
  STOPPED: 'finished',
};

/** As Python prints a time, in UTC. */
const timeText = (time: Date): string => `${time.toISOString().replace('T', ' ').slice(0, -1)}000`;

const named = ({ job, project }: JobRecord): object => ({ id: job.alias ?? job.id, project, spider: job.spider });

/** Only a Scrapy project's jobs get Scrapyd's own paths: clients of the others expect the log as JSON Lines. */
function started(record: JobRecord, ofScrapy: Set<number | null>): object {
  const { id, versionId, startedAt, createdAt } = record.job;
  const urlOf = (kind: 'logs' | 'items'): string =>
    ofScrapy.has(versionId) ? fileUrl(kind, record) : `/api/jobs/${id}/${kind}`;
  return {
    ...named(record),
    start_time: timeText(startedAt ?? createdAt),
    log_url: urlOf('logs'),
    items_url: urlOf('items'),
  };
}

function settingsOf(given: Parameters): Record<string, string> {
  const pairs = given.all('setting').map((setting) => {
    const at = setting.indexOf('=');
    if (at < 1) throw new Refusal('invalid', 'setting is invalid: write it as NAME=VALUE');
    return [setting.slice(0, at), setting.slice(at + 1)];
  });
  return Object.fromEntries(pairs);
}

/** Scrapyd takes any number, and a job's priority is a whole one. */
function priorityOf(text: string = '0'): number {
  if (text.trim() === '' || Number.isNaN(Number(text))) {
    throw new Refusal('invalid', `priority is invalid: could not convert string to float: '${text}'`);
  }
  return Math.max(-(2 ** 31), Math.min(Math.round(Number(text)), 2 ** 31 - 1));
}

export function jobEndpoints(services: Services): Endpoint[] {
  const { db } = services;
  return [
    {
      name: 'daemonstatus',
      method: 'get',
      summary: 'Count jobs',
      parameters: [],
      async answer(caller) {
        const count = await countJobs(db, visibleTo(caller));
        return {
          pending: count.IN_QUEUE + count.WAITING,
          running: count.RUNNING,
          finished: count.COMPLETED + count.ERROR + count.STOPPED,
        };
      },
    },
    {
      name: 'schedule',
      method: 'post',
      summary: "Queue a job; further parameters are the spider's arguments",
      parameters: ['project', 'spider', '_version?', 'jobid?', 'priority?', 'setting?'],
      async answer(caller, given) {
        const [projectName, spider] = [given.required('project'), given.required('spider')];
        const project = await projectNamed(db, caller, projectName, 'developer');
        const version = await versionNamed(db, project, given.optional('_version'));
        if (!version?.spiders.includes(spider)) notFound('spider', spider);
        const job = await queueJob(services, caller, {
          project,
          spider,
          version: version.name,
          alias: parseInput(Label.optional(), given.optional('jobid'), 'jobid'),
          priority: priorityOf(given.optional('priority')),
          settings: settingsOf(given),
          args: given.others(['project', 'spider', '_version', 'jobid', 'priority', 'setting']),
        });
        return { jobid: job.alias ?? job.id };
      },
    },
    {
      name: 'status',
      method: 'get',
      summary: "Give a job's state",
      parameters: ['job', 'project?'],
      async answer(caller, given) {
        const name = given.required('job');
        const [record] = await findJobsByAlias(db, await projectsNamed(db, caller, given.optional('project')), name);
        return { currstate: record ? STATES[record.job.status] : null };
      },
    },
    {
      name: 'cancel',
      method: 'post',
      summary: 'Stop a job, gracefully whatever the signal',
      parameters: ['project', 'job', 'signal?'],
      async answer(caller, given) {
        const [projectName, name] = [given.required('project'), given.required('job')];
        const { id } = await projectNamed(db, caller, projectName, 'developer');
        const unfinished = (await findJobsByAlias(db, [id], name)).filter(
          ({ job }) => !ENDED_STATUSES.includes(job.status),
        );
        await Promise.all(unfinished.map(({ job }) => stopJob(services, caller, job.id)));
        return { prevstate: unfinished[0] ? STATES[unfinished[0].job.status] : null };
      },
    },
    {
      name: 'listjobs',
      method: 'get',
      summary: 'List pending, running and the latest 100 finished jobs',
      parameters: ['project?'],
      async answer(caller, given) {
        const visible = await projectsNamed(db, caller, given.optional('project'));
        // One snapshot, so that a job which ends meanwhile is in exactly one list.
        const lists = await db.transaction(
          async (tx) => [
            await listJobs(tx, {
              visible,
              statuses: ['IN_QUEUE', 'WAITING'],
              order: 'dispatch',
              limit: UNFINISHED_LISTED,
            }),
            await listJobs(tx, { visible, statuses: ['RUNNING'], order: 'dispatch', limit: UNFINISHED_LISTED }),
            await listJobs(tx, { visible, order: 'ended', limit: FINISHED_LISTED }),
          ],
          { isolationLevel: 'repeatable read' },
        );
        const ofScrapy = await pythonVersionsAmong(
          db,
          lists.flat().map(({ job }) => job.versionId),
        );
        // A client that waits for its crawls does not expect a deploy among them.
        const [pending, running, finished] = lists.map((list) => list.filter(({ job }) => job.spider !== BUILD_SPIDER));
        return {
          pending: pending!.map((record) => ({
            ...named(record),
            version: record.job.version,
            settings: record.job.settings,
            args: record.job.args,
          })),
          running: running!.map((record) => ({ ...started(record, ofScrapy), pid: null })),
          finished: finished!
            .reverse()
            .map((record) => ({ ...started(record, ofScrapy), end_time: timeText(record.job.finishedAt!) })),
        };
      },
    },
  ];
}
