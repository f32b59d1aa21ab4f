import { once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { Worker } from 'node:worker_threads';
import * as dragline from '../../../index.js';
import { type BundleManifest, packBundle, readManifest, type SpiderEntry } from '../../../protocol/bundle.js';
import { type Compiled, compile } from './compile.js';
import type { Inspection, InspectionResult } from './inspect-worker.js';
import { layoutAt, type ProjectLayout } from './layout.js';
import { externalPackages, refuseNativeModules } from './packages.js';
import { noSpiderError } from './spider-names.js';

export interface BuiltBundle {
  bytes: Buffer;
  manifest: BundleManifest;
  /** What the person who deploys should know, one sentence each. */
  warnings: string[];
}

const LOAD_SECONDS = 60;

/** Evaluates the built code as a job will, which proves that it loads, and reads the spiders' names. */
async function inspect(
  layout: ProjectLayout,
  { program: { read, ...program }, entries }: Compiled,
): Promise<SpiderEntry[]> {
  const files = Object.keys(program.modules).flatMap((name) => [name, `${name}.map`]);
  const workerData: Inspection = {
    program,
    contents: new Map(files.map((file) => [file, read(file)])),
    root: layout.root,
    entries: new Map(layout.spiderFiles.map((file, index) => [relative(layout.root, file), entries[index]!])),
  };
  // A thread needs compiled code, also when this module runs from its source.
  const installation = dirname(createRequire(import.meta.url).resolve('dragline/package.json'));
  const script = join(installation, 'dist/cli/authoring/project/inspect-worker.js');
  const worker = new Worker(script, { workerData, stdout: true, execArgv: [] });
  worker.stdout.resume();
  let result = {
    error: "The project's code did not finish loading: it exits or waits at its top level.",
  } as InspectionResult;
  worker.on('message', (message: InspectionResult) => {
    result = message;
  });
  const timer = setTimeout(() => worker.terminate(), LOAD_SECONDS * 1000);
  await once(worker, 'exit').finally(() => clearTimeout(timer));
  if ('error' in result) throw new Error(result.error);
  return result.spiders;
}

/** Builds a folder with `spiders/`, or a lone file. A project that cannot work is refused with the cause. */
export async function buildBundle(path: string): Promise<BuiltBundle> {
  const layout = layoutAt(path);
  if (layout.spiderFiles.length === 0) throw noSpiderError(path);
  const compiled = await compile(layout, {
    exportNames: Object.keys(dragline),
    external: externalPackages(layout.root),
  });
  refuseNativeModules(layout.root, compiled.inputs);
  const spiders = await inspect(layout, compiled);
  if (spiders.length === 0) throw noSpiderError(path);
  const bytes = packBundle(compiled.program, spiders);
  const warnings = compiled.program.external.map(
    (name) => `${name} is left out of the bundle: a spider that uses it needs it installed where its jobs run.`,
  );
  return { bytes, manifest: readManifest(bytes), warnings };
}
