import type { Dependencies } from '../../activities/platform/dependencies.js';
import { DIRECT_TIMEOUT_SECONDS, RELAYED_TIMEOUT_SECONDS } from '../../protocol/heartbeat.js';
import type { Log } from '../../protocol/log.js';
import { credentialsToText, type TemporalTarget } from '../../protocol/temporal-target.js';
import type { Config } from './config.js';

/** The API's gateway in the place of Temporal. The crawler of every release takes it for one. */
function gatewayAt(url: string, namespace: string, token: string): TemporalTarget {
  const { protocol, hostname, port } = new URL(url);
  const tls = protocol === 'https:';
  const metadata = { authorization: `Bearer ${token}` };
  return { address: `${hostname}:${port || (tls ? 443 : 80)}`, namespace, metadata, tls };
}

/** How jobs reach the platform. `ownUrl` is where the API is, unless a variable says otherwise. */
export function jobRoute(
  { cluster, jobApiUrl, jobGatewayUrl, jobTemporalAddress, pythonIndexUrl }: Config,
  temporal: TemporalTarget,
  ownUrl: string,
  log: Log,
): Pick<Dependencies, 'jobEnvironment' | 'heartbeatTimeoutSeconds'> {
  const apiUrl = jobApiUrl ?? ownUrl;
  const addresses = {
    DRAGLINE_JOB_API_URL: apiUrl,
    DRAGLINE_JOB_GATEWAY_URL: jobGatewayUrl,
    DRAGLINE_JOB_TEMPORAL_ADDRESS: jobTemporalAddress,
  };
  for (const [name, address = ''] of cluster === 'kubernetes' ? Object.entries(addresses) : []) {
    if (/^(https?:\/\/)?(127\.|localhost\b|\[::1\])/.test(address))
      log.warn(`Pods cannot reach ${address}. Set ${name}`);
  }
  if (jobTemporalAddress) {
    log.warn(
      "DRAGLINE_JOB_TEMPORAL_ADDRESS gives every job the platform's Temporal credentials. Unset it, and jobs go through the API",
    );
  }
  return {
    heartbeatTimeoutSeconds: jobTemporalAddress ? DIRECT_TIMEOUT_SECONDS : RELAYED_TIMEOUT_SECONDS,
    jobEnvironment(token) {
      const target = jobTemporalAddress
        ? { ...temporal, address: jobTemporalAddress }
        : gatewayAt(jobGatewayUrl ?? apiUrl, temporal.namespace, token);
      const env = {
        DRAGLINE_JOB_API_URL: apiUrl,
        DRAGLINE_JOB_TEMPORAL_ADDRESS: target.address,
        DRAGLINE_JOB_TEMPORAL_NAMESPACE: target.namespace,
      };
      const credentials = credentialsToText(target);
      const secretEnv = {
        ...(credentials && { DRAGLINE_JOB_TEMPORAL_CREDENTIALS: credentials }),
        ...(pythonIndexUrl && { DRAGLINE_PYTHON_INDEX_URL: pythonIndexUrl }),
      };
      return { env, secretEnv };
    },
  };
}
