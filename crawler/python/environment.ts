/** Gives a Scrapy project the environment that its version is locked to. This runs only where jobs run. */
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { spiderNameFault } from '../../protocol/bundle.js';
import { openPython, type PythonBundle, type PythonLock, withoutLogins } from '../../protocol/python-bundle.js';
import { SetupError } from '../errors.js';
import { Cache } from './cache.js';
import { createEnvironment, indexVariables, pythonIn } from './installer.js';
import { type Declared, resolve } from './resolve.js';
import { placeSource, withCopy } from './source.js';
import { ask, findPython, type Interpreter, ownPackages, type Place, run, type Variables } from './tools.js';

export interface PreparedProject {
  /** The interpreter of the version's environment. */
  python: string;
  /** The folder to run in. */
  folder: string;
  /** Variables to add to the job's own. With them, both the project and `dragline_scrapy` can be imported. */
  env: Record<string, string>;
  settingsModule: string;
}

type Packages = Pick<PythonLock, 'python' | 'requirements'>;

const PROOF = 'bin/python';
const here = (): Place => ({ cwd: process.cwd(), env: process.env });
const cacheOf = (env: Variables): Cache =>
  new Cache(env.DRAGLINE_PYTHON_CACHE || join(homedir(), '.cache/dragline/python'));
/** Whether a lock names files of the project itself. */
const hasOwnFiles = (requirements: string[]): boolean =>
  requirements.some((line) => /^(\.\/|(-f|--find-links)(?!.*:\/\/))/.test(line));

/** Versions with the same packages, from the same indexes, share an environment. */
function keyOf(bundle: PythonBundle, { python, requirements }: Packages, env: Variables): string {
  const indexes = withoutLogins(Object.values(indexVariables(env)).join(' '));
  const own = hasOwnFiles(requirements) && bundle.digest;
  const identity = JSON.stringify([python, requirements, indexes, own, env.DRAGLINE_PYTHON, process.arch]);
  return `environment-${createHash('sha256').update(identity).digest('hex').slice(0, 24)}`;
}

/** The interpreter of the environment that an image brings, if it brings one. */
function brought({ DRAGLINE_PYTHON_ENVIRONMENT: folder }: Variables): string | undefined {
  if (!folder || existsSync(pythonIn(folder))) return folder ? pythonIn(folder) : undefined;
  throw new SetupError(`DRAGLINE_PYTHON_ENVIRONMENT is ${folder}, which has no ${PROOF}. Name a virtual environment.`);
}

/** Fills a new folder of the cache, and leaves nothing behind if that fails. */
async function drafted<T>(cache: Cache, fill: (folder: string) => Promise<T>): Promise<[folder: string, result: T]> {
  const folder = cache.draft();
  try {
    return [folder, await fill(folder)];
  } catch (error) {
    await rm(folder, { recursive: true, force: true });
    throw error;
  }
}

/** Gives the interpreter of an environment that holds these packages. */
async function environmentFor(bundle: PythonBundle, packages: Packages, place: Place): Promise<string> {
  const { requirements } = packages;
  const own = brought(place.env);
  if (own && String(await ask(own, ['installed'], place)) === String(requirements)) return own;
  const cache = cacheOf(place.env);
  const folder = await cache.get(keyOf(bundle, packages, place.env), PROOF, async () => {
    const base = await findPython(place, packages.python);
    const failure = `The version's packages, locked for Python ${packages.python}, cannot be installed for ${base.path}.`;
    const [made] = await drafted(cache, (draft) =>
      withCopy({ bundle, cache, python: base.path }, place, async (copy) => {
        const install = await createEnvironment(base, draft, copy);
        await install({ requirements, exact: true }, failure);
      }),
    );
    return made;
  });
  return pythonIn(folder);
}

/** Resolves the dependencies. The environment in which that happens is kept for the version's jobs. */
async function lockPackages(
  bundle: PythonBundle,
  declared: Declared,
  base: Interpreter,
  copy: Place,
): Promise<Packages> {
  if (brought(copy.env))
    return { python: base.release, requirements: await ask(brought(copy.env)!, ['installed'], copy) };
  const cache = cacheOf(copy.env);
  const [draft, requirements] = await drafted(cache, async (folder) =>
    resolve(declared, await createEnvironment(base, folder, copy), pythonIn(folder), copy),
  );
  const packages = { python: base.release, requirements };
  // A package of the project's own may have been installed as a link into this copy.
  const kept =
    !hasOwnFiles(requirements) && (await cache.get(keyOf(bundle, packages, copy.env), PROOF, async () => draft));
  if (kept !== draft) await rm(draft, { recursive: true, force: true });
  return packages;
}

function variablesFor(python: string, code: string, settingsModule: string, env: Variables): Record<string, string> {
  const hasSrc = existsSync(join(code, 'src', settingsModule.split('.')[0]!));
  const paths = [code, hasSrc && join(code, 'src'), ownPackages(), env.PYTHONPATH];
  return {
    PYTHONPATH: paths.filter(Boolean).join(delimiter),
    PATH: [dirname(python), env.PATH].filter(Boolean).join(delimiter),
    VIRTUAL_ENV: dirname(dirname(python)),
    SCRAPY_SETTINGS_MODULE: settingsModule,
  };
}

async function listSpiders(python: string, settingsModule: string, { cwd, env }: Place): Promise<string[]> {
  const file = join(cwd, 'dragline-spiders.json');
  const place = { cwd, env: { ...env, ...variablesFor(python, cwd, settingsModule, env) } };
  await run([python, '-m', 'dragline_scrapy.listing', file], place, "The project's spiders cannot be loaded:");
  const spiders: string[] = JSON.parse(await readFile(file, 'utf8'));
  if (spiders.length === 0)
    throw new SetupError(`The project has no spider. Check SPIDER_MODULES in ${settingsModule}.`);
  const fault = spiders.map(spiderNameFault).find(Boolean);
  if (fault) throw new SetupError(fault);
  return spiders;
}

/** Installs a project's dependencies and lists its spiders. Throws `SetupError` or `ToolError`. */
export async function lockProject(bytes: Uint8Array, place: Place = here()): Promise<PythonLock> {
  const bundle = openPython(bytes);
  const base = await findPython({
    ...place,
    env: { ...place.env, DRAGLINE_PYTHON: brought(place.env) ?? place.env.DRAGLINE_PYTHON },
  });
  return withCopy({ bundle, cache: cacheOf(place.env), python: base.path }, place, async (copy) => {
    const declared = await ask<Declared>(base.path, ['declared', bundle.kind, bundle.project ?? 'default'], copy);
    const { settingsModule } = declared;
    const packages = await lockPackages(bundle, declared, base, copy);
    const python = await environmentFor(bundle, packages, place);
    return { ...packages, settingsModule, spiders: await listSpiders(python, settingsModule, copy) };
  });
}

/**
 * Makes a version ready to run, and locks a bundle that has no lock yet. Throws `SetupError` for what no further attempt
 * could mend, and `ToolError` when the installer fails, as it does while the index is down.
 */
export async function prepareProject(bytes: Uint8Array, place: Place = here()): Promise<PreparedProject> {
  const bundle = openPython(bytes);
  const { settingsModule, ...packages } = bundle.lock ?? (await lockProject(bytes, place));
  const python = await environmentFor(bundle, packages, place);
  const { code, folder } = await placeSource({ bundle, cache: cacheOf(place.env), python }, place);
  return { python, folder, env: variablesFor(python, code, settingsModule, place.env), settingsModule };
}
