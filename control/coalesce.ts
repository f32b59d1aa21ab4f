import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Makes a burst of calls into few runs of `task`, at least `gapMs` apart. Each call is answered by a run that began
 * after it, so none is lost.
 */
export function coalesce(task: () => Promise<void>, gapMs: number): () => Promise<void> {
  let free: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    if (next) return next;
    next = free.then(() => {
      next = undefined;
      return task();
    });
    free = Promise.allSettled([next]).then(() => sleep(gapMs));
    return next;
  };
}
