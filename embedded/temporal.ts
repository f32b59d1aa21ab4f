import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { Connection } from '@temporalio/client';
import type { Log } from '../protocol/log.js';
import { SEARCH_ATTRIBUTES } from '../protocol/workflows.js';
import { freePort } from './ports.js';
import { type Service, startService, stopRecorded } from './service.js';

const UI_HOST = '127.0.0.1';

export interface TemporalOptions {
  folder: string;
  binary: string;
  namespace?: string;
  host?: string;
  preferredPort?: number;
  preferredUiPort?: number;
  log: Log;
}

export interface RunningTemporal extends Service {
  address: string;
  uiUrl: string;
  port: number;
  uiPort: number;
}

async function answers(address: string, namespace: string): Promise<boolean> {
  const connection = Connection.lazy({ address, interceptors: [] });
  try {
    const { customAttributes } = await connection.withDeadline(Date.now() + 2000, () =>
      connection.operatorService.listSearchAttributes({ namespace }),
    );
    return Object.values(SEARCH_ATTRIBUTES).every((name) => name in customAttributes);
  } catch {
    return false;
  } finally {
    await connection.close();
  }
}

/** The Temporal CLI's development server, with its state in the data folder and its UI. */
export async function startTemporal(options: TemporalOptions): Promise<RunningTemporal> {
  const { folder, binary, namespace = 'default', host = '127.0.0.1', log } = options;
  await stopRecorded(folder, 'temporal');
  const port = await freePort(host, options.preferredPort);
  const uiPort = await freePort(UI_HOST, options.preferredUiPort);
  const args = [
    ...['server', 'start-dev', '--db-filename', join(folder, 'temporal.db'), '--namespace', namespace],
    ...['--ip', host, '--port', String(port), '--ui-ip', UI_HOST, '--ui-port', String(uiPort), '--log-level', 'error'],
    // With SQLite's defaults the server starts a sixth as many workflows a second.
    ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=NORMAL'],
    ...Object.values(SEARCH_ATTRIBUTES).flatMap((name) => ['--search-attribute', `${name}=Keyword`]),
  ];
  const address = `${host}:${port}`;
  const service = await startService({
    name: 'temporal',
    folder,
    log,
    spawn: (logFile) =>
      spawn(binary, args, { env: { HOME: folder }, detached: true, stdio: ['ignore', logFile, logFile] }),
    isReady: () => answers(address, namespace),
  });
  return { ...service, address, uiUrl: `http://${UI_HOST}:${uiPort}`, port, uiPort };
}
