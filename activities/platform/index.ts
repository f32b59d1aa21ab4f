import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { describeError } from '../../protocol/log.js';
import { type AttemptActivities, attemptActivities } from './attempts.js';
import type { Dependencies } from './dependencies.js';
import { type DispatchActivities, dispatchActivities } from './dispatch.js';
import { type NotificationActivities, notificationActivities } from './notifications.js';
import { type UpkeepActivities, upkeepActivities } from './upkeep.js';

const HEARTBEAT_MS = 2000;

export type PlatformActivities = DispatchActivities & AttemptActivities & UpkeepActivities & NotificationActivities;

type Activity = (...args: unknown[]) => Promise<unknown>;

/** Heartbeats while the activity runs, and keeps a failed query's parameters out of the workflow's history. */
function supervised(activity: Activity): Activity {
  return async (...args) => {
    const context = Context.current();
    const timer = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
    try {
      return await activity(...args);
    } catch (error) {
      throw error instanceof ApplicationFailure ? error : ApplicationFailure.retryable(describeError(error));
    } finally {
      clearInterval(timer);
    }
  };
}

export function platformActivities(deps: Dependencies): Record<string, Activity> {
  const all: PlatformActivities = {
    ...dispatchActivities(deps),
    ...attemptActivities(deps),
    ...upkeepActivities(deps),
    ...notificationActivities(deps),
  };
  return Object.fromEntries(Object.entries(all).map(([name, activity]) => [name, supervised(activity as Activity)]));
}
