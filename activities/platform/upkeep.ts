import { setTimeout as sleep } from 'node:timers/promises';
import { copySchedule, removeSchedule, strayedSchedules } from '../../control/schedules.js';
import { transaction } from '../../db/database.js';
import { type ActiveAttempt, activeAttempts } from '../../db/dispatching/queue.js';
import { settle } from '../../db/jobs/endings.js';
import { sweepStep } from '../../db/jobs/retention.js';
import { fireSchedule, listSchedules, lockSchedule } from '../../db/projects/schedules.js';
import { attemptName } from '../../protocol/job.js';
import { workflowIds } from '../../protocol/workflows.js';
import type { Dependencies } from './dependencies.js';
import { inParallel } from './in-parallel.js';
import { launch } from './launch.js';

const SWEEP_SLICE_MS = 30_000;

export interface UpkeepActivities {
  /** Mends active jobs that have no workflow. Gives how many. */
  mendAttempts(): Promise<number>;
  /** Removes our Jobs that have no live attempt, and reports running attempts that have no Job. Gives how many. */
  mendJobs(): Promise<number>;
  mendSchedules(): Promise<number>;
  /** Sweeps for a while, and tells whether work is left. */
  sweep(): Promise<boolean>;
  fireSchedule(scheduleId: string, tick: string): Promise<{ jobId: string | null; skipped: string | null }>;
}

const nameOf = ({ jobId, attempt }: ActiveAttempt): string => attemptName(jobId, attempt);

export function upkeepActivities(deps: Dependencies): UpkeepActivities {
  const { db, cluster, control, keyring, log } = deps;
  return {
    async mendAttempts() {
      let mended = 0;
      await inParallel(await activeAttempts(db), async (active) => {
        const state = await control.workflowState(workflowIds.crawl(active));
        if (state === 'open') return;
        mended++;
        if (state === 'missing' && active.status === 'WAITING') return launch(deps, active);
        const message = "The attempt's workflow was terminated or lost";
        await settle(db, active, { kind: 'interrupted', reason: 'workflow_lost', message });
        await cluster.deleteJob(nameOf(active));
      });
      const dispatcher = await control.workflowState(workflowIds.dispatcher(control.installation));
      if (mended > 0 || dispatcher !== 'open') await control.wakeDispatcher();
      return mended;
    },

    async mendJobs() {
      // Each list is compared with one that was read after it, so that a job which is just starting is in neither case.
      const running = (await activeAttempts(db)).filter(({ status }) => status === 'RUNNING');
      const present = new Set((await cluster.listJobs()).map(({ name }) => name));
      const live = new Set((await activeAttempts(db)).map(nameOf));

      const strays = [...present].filter((name) => !live.has(name));
      const bereft = running.filter((active) => !present.has(nameOf(active)));
      await inParallel(bereft, (active) => control.signalEnded(active));
      await inParallel(strays, (name) => cluster.deleteJob(name));
      if (strays.length > 0) {
        log.info(`Removed Jobs that had no live attempt: ${strays.length}`);
        await control.wakeDispatcher();
      }
      return strays.length + bereft.length;
    },

    async mendSchedules() {
      const strayed = await strayedSchedules(control, await listSchedules(db));
      for (const id of strayed) {
        await transaction(db, async (tx) => {
          const schedule = await lockSchedule(tx, id);
          await (schedule ? copySchedule(control, schedule) : removeSchedule(control, id));
        });
      }
      return strayed.length;
    },

    async sweep() {
      for (const end = Date.now() + SWEEP_SLICE_MS; Date.now() < end; ) {
        const began = Date.now();
        if (!(await sweepStep(db))) return false;
        // Resting as long as it worked, the sweep takes half of one connection at most.
        await sleep(Date.now() - began);
      }
      return true;
    },

    async fireSchedule(scheduleId, tick) {
      const result = await fireSchedule(db, keyring, scheduleId, tick);
      if (result.jobId) await control.wakeDispatcher();
      return result;
    },
  };
}
