import type { GuardOptions, Strays } from '../../crawler/failures/process-guard.js';
import type { Settings } from '../../crawler/settings/settings.js';
import type { Assignment } from '../../protocol/attempt.js';

/** Temporal gives up on a process that has been blocked for 16 to 20 s, and could not say by which page. */
const MAX_BLOCK_SECONDS = 15;

/** The default is a little under the limit at which the whole job would be given up. */
export const defaultTimeout = ({ stallLimit }: Assignment): number => (stallLimit ?? 0) * 0.9;

/** How a job's process is guarded. The watchdog's thread takes memory, so it runs only where it can gain something. */
export function guardOf({ hasSunk }: Assignment, settings: Settings, strays: Strays): GuardOptions {
  const stepSeconds = Math.min(settings.get('CALLBACK_TIMEOUT') || Infinity, MAX_BLOCK_SECONDS);
  const limitBytes = settings.get('MEMUSAGE_LIMIT_MB') * 2 ** 20;
  const isWatched = hasSunk || stepSeconds < MAX_BLOCK_SECONDS;
  return { strays, watchdog: isWatched ? { stepSeconds, otherSeconds: MAX_BLOCK_SECONDS, limitBytes } : undefined };
}
