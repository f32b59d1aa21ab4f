/** Runs a project's `*.test.ts` files with Node's test runner, which before Node 22 cannot read TypeScript. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';
import { makeFolder } from '../../../crawler/make-folder.js';

/** Those that are written for another runner are left to it. */
export function unitTestFiles(root: string): string[] {
  return ['tests', 'test', 'spiders']
    .map((name) => join(root, name))
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)))
    .filter(
      (path) =>
        /\.(?:test|spec)\.m?[jt]s$/.test(path) &&
        !/from ['"](?:vitest|@jest\/globals)['"]/.test(readFileSync(path, 'utf8')),
    )
    .sort();
}

const runningCopy: Plugin = {
  name: 'dragline',
  setup(builder) {
    const path = pathToFileURL(createRequire(import.meta.url).resolve('dragline')).href;
    builder.onResolve({ filter: /^dragline$/ }, () => ({ path, external: true }));
  },
};

/** Says whether all passed. */
export async function runUnitTests(root: string, files: string[]): Promise<boolean> {
  // Inside the project, so that its packages are found.
  makeFolder(join(root, '.dragline'));
  const folder = mkdtempSync(join(root, '.dragline', 'tests-'));
  try {
    const built = files.map((file) => join(folder, `${relative(root, file)}.mjs`));
    for (const [index, file] of files.entries()) {
      const place = { url: pathToFileURL(file).href, dirname: dirname(file), filename: file };
      await build({
        ...{ entryPoints: [file], outfile: built[index], absWorkingDir: root, plugins: [runningCopy] },
        ...{ bundle: true, packages: 'external', format: 'esm', platform: 'node', target: 'node20', keepNames: true },
        ...{ sourcemap: 'inline', logLevel: 'silent' },
        define: Object.fromEntries(
          Object.entries(place).map(([name, value]) => [`import.meta.${name}`, JSON.stringify(value)]),
        ),
      });
    }
    const args = ['--enable-source-maps', '--test', '--test-reporter=spec', ...built];
    return spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit' }).status === 0;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
