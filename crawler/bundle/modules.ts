import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { DRAGLINE_GLOBAL, type Program } from '../../protocol/bundle.js';
import { mapStackTraces } from './stack-traces.js';

export type ModuleExports = Record<string, unknown>;

export interface ModuleHost {
  /** What `import 'dragline'` gives the program: the running copy's public exports. */
  dragline: object;
  /** The project's folder, where it is on this machine. Stack traces are relative without it. */
  root?: string;
}

/** The user's code cannot be evaluated. Its message holds the cause's stack. Trying again will not help. */
export class SpiderLoadError extends Error {
  override name = 'SpiderLoadError';
}

function withImports(program: Program, entries: string[]): string[] {
  const needed = new Set(entries);
  for (const name of needed) for (const imported of program.modules[name]!.imports) needed.add(imported);
  return [...needed];
}

/** Lets the modules in `folder` import a package that is installed in the project, beside Dragline or on NODE_PATH. */
function linkPackage(name: string, folder: string, root: string): void {
  const installed = [join(root, 'index.js'), import.meta.url]
    .flatMap((from) => createRequire(from).resolve.paths(name) ?? [])
    .map((modules) => join(modules, name))
    .find(existsSync);
  if (!installed || name.includes('..')) return;
  const link = join(folder, 'node_modules', name);
  mkdirSync(dirname(link), { recursive: true });
  symlinkSync(installed, link, 'junction');
}

function loadError(cause: unknown, program: Program): SpiderLoadError {
  const missing = program.external.find((name) => String(cause).includes(`Cannot find package '${name}'`));
  const reason = missing
    ? `it imports ${missing}, which is left out of bundles and is not installed here. Add it to the project's image.`
    : inspect(cause).replace(/\n +at .*(?:node:internal|\/crawler\/bundle\/).*?(?= \{$|$)/gm, '');
  return new SpiderLoadError(`The project's code failed to load: ${reason}`, { cause });
}

/**
 * Evaluates the given modules and what they import, and nothing else of the program. They pass through a private
 * temporary folder, since only real files give top-level await and `import()` without a flag or a loader thread.
 */
async function importModules(program: Program, entries: string[], host: ModuleHost): Promise<ModuleExports[]> {
  const needed = withImports(program, entries);
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'dragline-code-')));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const isLazy = needed.some((name) => program.modules[name]!.lazy);
  if (isLazy) process.once('exit', remove);
  try {
    for (const name of needed) writeFileSync(join(folder, name), program.read(name));
    for (const name of program.external) linkPackage(name, folder, host.root ?? process.cwd());
    const url = pathToFileURL(folder).href;
    mapStackTraces(program, url, host.root ?? '');
    Reflect.set(globalThis, Symbol.for(DRAGLINE_GLOBAL), host.dragline);
    const loaded: ModuleExports[] = [];
    for (const name of entries) {
      loaded.push(await import(`${url}/${name}`).catch((cause) => Promise.reject(loadError(cause, program))));
    }
    return loaded;
  } finally {
    if (!isLazy) remove();
  }
}

/** What a CommonJS file exports arrives as the members of its default export. */
function withCommonJs(exports: ModuleExports): ModuleExports {
  return typeof exports.default === 'object' ? { ...exports.default, ...exports } : exports;
}

/** The project's settings, and the exports of each of `entries`. */
export async function importProject(
  program: Program,
  entries: string[],
  host: ModuleHost,
): Promise<{ settings: Record<string, unknown>; modules: ModuleExports[] }> {
  if (!program.config)
    return { settings: {}, modules: (await importModules(program, entries, host)).map(withCommonJs) };
  const [config, ...modules] = await importModules(program, [program.config, ...entries], host);
  const settings = config!.default;
  if (typeof settings !== 'object' || settings === null || Array.isArray(settings)) {
    throw new SpiderLoadError(
      'dragline.config must export its settings as one object: export default { DOWNLOAD_DELAY: 1 }',
    );
  }
  return { settings: { ...settings }, modules: modules.map(withCommonJs) };
}
