/** Keeps Temporal's Schedules equal to the ones in Postgres, which is the record. */
import { ScheduleNotFoundError } from '@temporalio/client';
import { workflowIds } from '../protocol/workflows.js';
import type { Control } from './control.js';
import { calendarsOf } from './cron.js';

export interface Timetable {
  id: string;
  name: string;
  cron: string;
  timeZone: string;
  paused: boolean;
}

/** Shown in Temporal's UI. It holds all that is copied, so a list of notes tells which copies differ. */
function noteOf({ name, cron, timeZone, paused }: Timetable): string {
  return `${name}: ${cron} (${timeZone})${paused ? ', paused' : ''}`;
}

/** Creates or replaces the copy. */
export async function copySchedule(control: Control, timetable: Timetable): Promise<void> {
  const scheduleId = workflowIds.schedule(control.installation, timetable.id);
  const copy = {
    spec: { calendars: calendarsOf(timetable.cron), timezone: timetable.timeZone },
    action: {
      type: 'startWorkflow' as const,
      workflowType: 'tick',
      workflowId: scheduleId,
      taskQueue: control.taskQueue,
      args: [timetable.id],
    },
    // Ticks wait their turn while no worker runs. Whether one then makes a job is decided in Postgres.
    policies: { overlap: 'BUFFER_ALL' as const, catchupWindow: '1 day' as const },
    state: { paused: timetable.paused, note: noteOf(timetable) },
  };
  await control.call(async () => {
    try {
      await control.client.schedule.getHandle(scheduleId).update(() => copy);
    } catch (error) {
      if (!(error instanceof ScheduleNotFoundError)) throw error;
      await control.client.schedule.create({ scheduleId, ...copy });
    }
  });
}

export async function removeSchedule(control: Control, id: string): Promise<void> {
  try {
    await control.call(() =>
      control.client.schedule.getHandle(workflowIds.schedule(control.installation, id)).delete(),
    );
  } catch (error) {
    if (!(error instanceof ScheduleNotFoundError)) throw error;
  }
}

/** The ids of schedules whose copy is missing, differs, or has no original. */
export async function strayedSchedules(control: Control, originals: Timetable[]): Promise<string[]> {
  const prefix = workflowIds.schedule(control.installation, '');
  const notes = new Map<string, string | undefined>();
  await control.call(async () => {
    for await (const { scheduleId, state } of control.client.schedule.list()) {
      if (scheduleId.startsWith(prefix)) notes.set(scheduleId.slice(prefix.length), state.note);
    }
  }, 60_000);
  const wanted = new Map(originals.map((timetable) => [timetable.id, noteOf(timetable)]));
  return [...new Set([...notes.keys(), ...wanted.keys()])].filter((id) => notes.get(id) !== wanted.get(id));
}
