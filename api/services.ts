import type { Control } from '../control/control.js';
import type { Keyring } from '../db/access/keyring.js';
import type { Db } from '../db/database.js';
import type { NotifyOptions } from '../notify/options.js';
import type { Log } from '../protocol/log.js';
import type { Background } from './background.js';
import type { Calls } from './gateway/calls.js';
import type { Metrics } from './metrics.js';
import type { NewsDesk } from './news-desk.js';

/** What the API is given. */
export interface ApiOptions {
  db: Db;
  keyring: Keyring;
  control: Control;
  adminToken: string;
  notify: NotifyOptions;
  /** The address of Temporal's UI, for links. */
  temporalUiUrl?: string | undefined;
  version: string;
  log: Log;
}

/** What its routes work with. */
export interface Services extends ApiOptions {
  background: Background;
  gateway: Calls;
  metrics: Metrics;
  desk: NewsDesk;
  /** Fires when the API shuts down, and ends the streams that would otherwise stay open. */
  closing: AbortSignal;
}
