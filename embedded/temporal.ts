import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { Connection } from '@temporalio/client';
import type { Log } from '../protocol/log.js';
import { DIRECT_CHANNEL } from '../protocol/temporal-target.js';
import { SEARCH_ATTRIBUTES } from '../protocol/workflows.js';
import { freePort } from './ports.js';
import { type Service, startService, stopRecorded } from './service.js';

const LOOPBACK = '127.0.0.1';

export interface TemporalOptions {
  folder: string;
  binary: string;
  namespace?: string;
  /** A further address of this machine at which to reach it. */
  host?: string | undefined;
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
  const connection = Connection.lazy({ address, interceptors: [], channelArgs: DIRECT_CHANNEL });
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

/** The server's inner services find each other only on loopback, so another address gets a relay to its front. */
async function relay(host: string, port: number): Promise<() => void> {
  const server = createServer({ noDelay: true }, (socket) => {
    pipeline(socket, connect({ host: LOOPBACK, port, noDelay: true }), socket, () => {});
  });
  await once(server.listen(port, host.replace(/^\[|\]$/g, '')).unref(), 'listening');
  return () => void server.close();
}

/** The Temporal CLI's development server, with its state in the data folder and its UI. */
export async function startTemporal(options: TemporalOptions): Promise<RunningTemporal> {
  const { folder, binary, namespace = 'default', host = LOOPBACK, log } = options;
  await stopRecorded(folder, 'temporal');
  const port = await freePort(LOOPBACK, options.preferredPort);
  const uiPort = await freePort(LOOPBACK, options.preferredUiPort);
  const args = [
    ...['server', 'start-dev', '--db-filename', join(folder, 'temporal.db'), '--namespace', namespace],
    ...[
      '--ip',
      LOOPBACK,
      '--port',
      String(port),
      '--ui-ip',
      LOOPBACK,
      '--ui-port',
      String(uiPort),
      '--log-level',
      'error',
    ],
    // With SQLite's defaults the server starts a sixth as many workflows a second.
    ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=NORMAL'],
    ...Object.values(SEARCH_ATTRIBUTES).flatMap((name) => ['--search-attribute', `${name}=Keyword`]),
  ];
  const closeRelay = host === LOOPBACK ? undefined : await relay(host, port);
  const service = await startService({
    name: 'temporal',
    folder,
    log,
    spawn: (logFile) =>
      spawn(binary, args, { env: { HOME: folder }, detached: true, stdio: ['ignore', logFile, logFile] }),
    isReady: () => answers(`${LOOPBACK}:${port}`, namespace),
  });
  const stop = (): Promise<void> => service.stop().finally(closeRelay);
  return { stop, address: `${host}:${port}`, uiUrl: `http://${LOOPBACK}:${uiPort}`, port, uiPort };
}
