import { setTimeout as sleep } from 'node:timers/promises';
import { NativeConnection } from '@temporalio/worker';
import { PlatformError, type PlatformLink } from '../crawler/stores/platform/link.js';
import { describeError } from '../protocol/log.js';
import type { TemporalTarget } from '../protocol/temporal-target.js';

/** Waits until the API answers a plain request, and tells whether it has a gateway. */
function hasGateway(link: PlatformLink): Promise<boolean> {
  return link.json('POST', 'temporal', { method: 'RecordActivityTaskHeartbeat', message: '' }).then(
    () => true,
    (error: unknown) => error instanceof PlatformError && error.kind === 'fenced',
  );
}

/** Tries for as long as the process lives. `token` is the attempt's, by which the target is known for the gateway. */
export async function connect(
  target: Omit<TemporalTarget, 'namespace'>,
  link: PlatformLink,
  token: string,
): Promise<NativeConnection> {
  const authorization = `Bearer ${token}`;
  const isGateway = target.metadata?.authorization === authorization;
  for (let tries = 0, isApiUp = false; ; tries++) {
    try {
      return await NativeConnection.connect(target);
    } catch (error) {
      if (isApiUp) break;
      isApiUp = isGateway && (await hasGateway(link));
      if (isApiUp) continue;
      if (tries === 0) console.error(`Temporal at ${target.address} cannot be reached: ${describeError(error)}`);
      await sleep(1000);
    }
  }
  // The API answers and its gateway does not, so something between them speaks only HTTP/1.
  const { openTunnel } = await import('./gateway-tunnel.js');
  return NativeConnection.connect({ address: await openTunnel(link, authorization), metadata: { authorization } });
}
