import { type ActivityOptions, proxyActivities } from '@temporalio/workflow';
import type { PlatformActivities } from '../activities/platform/index.js';

/** The platform worker's activities. They heartbeat, so a dead worker is noticed in seconds however long one may take. */
export function platform(options: ActivityOptions = {}): PlatformActivities {
  return proxyActivities<PlatformActivities>({
    startToCloseTimeout: '10 minutes',
    heartbeatTimeout: '8 seconds',
    ...options,
    retry: { initialInterval: '500 milliseconds', maximumInterval: '5 seconds', ...options.retry },
  });
}
