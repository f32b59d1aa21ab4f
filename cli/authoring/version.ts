import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { release } from 'node:os';
import { join } from 'node:path';
import { draglineVersion } from '../version.js';

/** Not every package lets its package.json be imported, so it is read from the folder. */
function installedVersion(name: string): string | undefined {
  for (const folder of createRequire(import.meta.url).resolve.paths(name) ?? []) {
    const path = join(folder, name, 'package.json');
    if (existsSync(path)) return JSON.parse(readFileSync(path, 'utf8')).version;
  }
  return undefined;
}

export function printVersion({ verbose }: { verbose?: boolean }): void {
  console.log(`Dragline ${draglineVersion()}`);
  if (!verbose) return;
  console.log(`Node ${process.versions.node}`);
  for (const name of ['undici', 'parse5', 'esbuild', 'sharp'])
    console.log(name, installedVersion(name) ?? 'not installed');
  console.log(`${process.platform} ${release()} ${process.arch}`);
}
