/** Runs in a thread of its own, so that what a project's code prints, starts or leaks ends with it. */
import { parentPort, workerData } from 'node:worker_threads';
import { importProject } from '../../../crawler/bundle/modules.js';
import * as dragline from '../../../index.js';
import type { Program, SpiderEntry } from '../../../protocol/bundle.js';
import { findSpiders } from './spider-names.js';

export interface Inspection {
  program: Omit<Program, 'read'>;
  contents: Map<string, Uint8Array>;
  root: string;
  /** The module of each spider file, by the file's path in the project. */
  entries: Map<string, string>;
}

export type InspectionResult = { spiders: SpiderEntry[] } | { error: string };

async function inspect({ program, contents, root, entries }: Inspection): Promise<InspectionResult> {
  const read = (file: string): Uint8Array => contents.get(file)!;
  const { modules } = await importProject({ ...program, read }, [...entries.values()], { dragline, root });
  const found = findSpiders([...entries.keys()].map((file, index) => ({ file, exports: modules[index]! })));
  return {
    spiders: found.map((spider) => ({ name: spider.name, module: entries.get(spider.file)!, export: spider.export })),
  };
}

parentPort?.postMessage(await inspect(workerData).catch((error: Error) => ({ error: error.message })));
process.exit();
