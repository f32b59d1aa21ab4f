import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPostgres } from '../../embedded/postgres.js';
import { startTemporal } from '../../embedded/temporal.js';
import { temporalBinary } from '../../embedded/temporal-binary.js';

export const quiet = { debug() {}, info() {}, warn() {}, error() {} };

export const scratchFolder = () => realpathSync(mkdtempSync(join(tmpdir(), 'dragline-test-')));
export const removeFolder = (folder: string) => rmSync(folder, { recursive: true, force: true, maxRetries: 3 });

async function inScratch<T extends { stop(): Promise<void> }>(start: (folder: string) => Promise<T>) {
  const folder = scratchFolder();
  const service = await start(folder);
  return { ...service, folder, stop: () => service.stop().then(() => removeFolder(folder)) };
}

/** A real, empty Postgres of its own. */
export function startTestPostgres(host?: string) {
  const binary = process.env.DRAGLINE_POSTGRES_BIN;
  return inScratch((folder) => startPostgres({ folder, host, binary, password: 'test-password', log: quiet }));
}

/** A real Temporal server of its own. */
export async function startTestTemporal(host?: string) {
  const binary = await temporalBinary(process.env, quiet);
  return inScratch((folder) => startTemporal({ folder, host, binary, log: quiet }));
}
