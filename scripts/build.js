// Compiles the source into dist/ and copies every `assets` folder beside it.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function compile() {
  // The compiler trusts its record of the last build, even when that build's output is gone.
  if (!existsSync('dist')) rmSync('.cache/tsbuildinfo', { force: true });
  const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function copyAssets() {
  const folders = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include.filter((name) => !name.endsWith('.ts'));
  for (const folder of folders.filter(existsSync)) {
    for (const path of readdirSync(folder, { recursive: true }).filter((path) => basename(path) === 'assets')) {
      rmSync(join('dist', folder, path), { recursive: true, force: true });
      cpSync(join(folder, path), join('dist', folder, path), { recursive: true });
    }
  }
}

compile();
copyAssets();
