// Compiles the source into dist/, copies every `assets` folder beside it, and bundles the dashboard, the workflows and
// the programs that crawl.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { bundleCrawlers } from './bundle-crawlers.js';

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

/** The package that a Python job imports beside its project. */
function copyPython() {
  rmSync('dist/python', { recursive: true, force: true });
  const filter = (path) => basename(path) !== '__pycache__';
  cpSync('python/dragline_scrapy', 'dist/python/dragline_scrapy', { recursive: true, filter });
}

/** The browser gets one script and one style sheet. */
function bundleDashboard() {
  buildSync({
    entryPoints: { client: 'dashboard/client/main.ts', styles: 'dashboard/styles/main.css' },
    outdir: 'dist/dashboard/assets',
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    logLevel: 'error',
  });
}

/** Workers load a ready bundle, which spares each start a run of webpack. */
async function bundleWorkflows() {
  const output = 'dist/workflows.bundle.js';
  const sources = ['dist/workflows', 'dist/protocol'].flatMap((folder) =>
    readdirSync(folder).map((name) => join(folder, name)),
  );
  const hash = createHash('sha256');
  for (const path of [...sources, 'node_modules/@temporalio/workflow/package.json']) hash.update(readFileSync(path));
  const stamp = `.cache/workflows-${hash.digest('hex')}`;
  if (existsSync(output) && existsSync(stamp) && statSync(stamp).mtimeMs >= statSync(output).mtimeMs) return;
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: resolve('dist/workflows/index.js'),
    logger: new DefaultLogger('ERROR'),
  });
  writeFileSync(output, code);
  writeFileSync(stamp, '');
}

compile();
copyAssets();
copyPython();
bundleDashboard();
await Promise.all([bundleWorkflows(), bundleCrawlers()]);
