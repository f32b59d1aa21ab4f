import { type Listener, serveApi } from '../../api/server.js';
import { DASHBOARD } from '../../dashboard/dashboard.js';
import type { Log } from '../../protocol/log.js';
import { draglineVersion } from '../version.js';
import type { Backing } from './backing.js';
import type { Config } from './config.js';
import type { Lifetime } from './lifetime.js';

export function startApi(
  lifetime: Lifetime,
  { notify, temporalUiUrl }: Config,
  { db, keyring, control }: Backing,
  { listener, adminToken, log }: { listener: Listener; adminToken: string; log: Log },
): void {
  if (adminToken.length < 16)
    log.warn('DRAGLINE_ADMIN_TOKEN is short enough to be guessed. Use 16 random characters or more');
  const options = { db, keyring, control, adminToken, notify, temporalUiUrl, version: draglineVersion(), log };
  lifetime.onStop(serveApi(listener, options, DASHBOARD));
}
