import type { Control } from '../../control/control.js';
import type { Keyring } from '../../db/access/keyring.js';
import type { Db } from '../../db/database.js';
import type { Cluster } from '../../dispatch/cluster.js';
import type { NotifyOptions } from '../../notify/options.js';
import type { Log } from '../../protocol/log.js';

export interface DispatchOptions {
  threshold: number;
  lot: number;
  keepRoomAfterSeconds: number;
  maxBeyondHeadroom: number;
  startDeadlineSeconds: number;
}

/** What the platform worker's activities work with. */
export interface Dependencies {
  db: Db;
  keyring: Keyring;
  control: Control;
  cluster: Cluster;
  dispatch: DispatchOptions;
  /** Tells a job's process where the API and Temporal are, given its attempt's token. */
  jobEnvironment(token: string): { env: Record<string, string>; secretEnv: Record<string, string> };
  /** How long Temporal waits for a job's heartbeat. */
  heartbeatTimeoutSeconds: number;
  notify: NotifyOptions;
  log: Log;
}
