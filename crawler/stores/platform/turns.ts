import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PlatformLink } from './link.js';

const MAX_PAUSE_MS = 2000;

/** Waits until no other job has the turn of this name, and gives the function that ends it. */
export async function takeTurn(link: PlatformLink, name: string): Promise<() => Promise<void>> {
  const body = { name: createHash('sha256').update(name).digest('hex') };
  for (let pauseMs = 50; ; pauseMs = Math.min(pauseMs * 1.5, MAX_PAUSE_MS)) {
    const { taken } = await link.json<{ taken: boolean }>('POST', 'turns/take', body);
    if (taken) break;
    await sleep(pauseMs * (0.5 + Math.random()));
  }
  return async () => {
    // A turn that is not given back ends with the attempt.
    await link.bytes('POST', 'turns/end', body).catch(() => {});
  };
}
