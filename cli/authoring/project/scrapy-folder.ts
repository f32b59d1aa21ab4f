/** Packs the folder of a Scrapy project. None of its code runs here, so this needs no Python. */
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { BundleError, MAX_BUNDLE_BYTES } from '../../../protocol/bundle.js';
import { packPython } from '../../../protocol/python-bundle.js';
import type { ProjectLayout } from './layout.js';

const GENERATED = /^(__pycache__|node_modules|.*\.egg-info|.*\.pyc)$/;
/** What setuptools and Scrapyd leave beside scrapy.cfg. */
const LEFT_BEHIND = /^(build|dist|eggs|dbs|logs)$/;
/** Text shrinks about this much at most, so a larger folder cannot fit and is not read. */
const BEST_COMPRESSION = 16;

export const isScrapyFolder = (folder: string): boolean => existsSync(join(folder, 'scrapy.cfg'));

/** The nearest folder upwards with a scrapy.cfg, as Scrapy's own commands find it. */
export function findScrapyFolder(folder: string): string | undefined {
  if (isScrapyFolder(folder)) return folder;
  return dirname(folder) === folder ? undefined : findScrapyFolder(dirname(folder));
}

/** Whether a folder holds Dragline's own kind of project, which wins over a scrapy.cfg in it or above it. */
export const isPorted = ({ spiderFiles, configFile }: ProjectLayout): boolean =>
  spiderFiles.length > 0 || configFile !== undefined;

function* walk(root: string, folder: string, above: string[]): Generator<string> {
  const real = realpathSync(join(root, folder));
  if (above.includes(real)) return;
  for (const name of readdirSync(real)) {
    if (name.startsWith('.') || GENERATED.test(name)) continue;
    const stats = statSync(join(real, name), { throwIfNoEntry: false });
    if (stats?.isFile()) yield folder + name;
    if (!stats?.isDirectory()) continue;
    const holds = (file: string): boolean => existsSync(join(real, name, file));
    if (holds('pyvenv.cfg') || holds('conda-meta')) continue;
    if (folder === '' && LEFT_BEHIND.test(name) && !holds('__init__.py')) continue;
    yield* walk(root, `${folder}${name}/`, [...above, real]);
  }
}

/** Tells whether git ignores a file. In a folder that is itself ignored, or in no repository, it ignores none. */
function gitIgnores(root: string): (name: string) => boolean {
  const git = (...args: string[]) => spawnSync('git', args, { cwd: root, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (git('check-ignore', '-q', 'scrapy.cfg').status !== 1) return () => false;
  const { stdout } = git('ls-files', '-z', '--others', '--ignored', '--exclude-standard');
  const ignored = new Set(stdout.split('\0'));
  return (name) => ignored.has(name);
}

const some = (names: string[]): string =>
  names.slice(0, 5).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');

function tooLarge(sizes: [name: string, size: number][]): BundleError {
  const largest = sizes.sort((a, b) => b[1] - a[1]).slice(0, 3);
  const list = largest.map(([name, size]) => `${name} (${Math.ceil(size / 2 ** 20)} MiB)`).join(', ');
  return new BundleError(
    `The project's ${sizes.length} files take more than ${MAX_BUNDLE_BYTES / 2 ** 20} MiB when packed. The largest ` +
      `are ${list}. Move what the spiders do not read out of the folder, or have git ignore it.`,
  );
}

/** `project` chooses among several entries of `[settings]` in scrapy.cfg. Ignored code is packed, as in an egg. */
export function packScrapyFolder(root: string, project?: string): { bytes: Buffer; warnings: string[] } {
  const isIgnored = gitIgnores(root);
  const isLeftOut = (name: string): boolean => isIgnored(name) && !name.endsWith('.py');
  const found = [...walk(root, '', [])];
  const [names, leftOut] = [found.filter((name) => !isLeftOut(name)), found.filter(isLeftOut)];
  const warnings = [
    ...(leftOut.length > 0 ? [`Files that git ignores are left out: ${some(leftOut)}`] : []),
    ...(existsSync(join(root, '.env')) ? ['.env is left out. Give its values with `dragline env set`'] : []),
  ];
  const sizes = names.map((name): [string, number] => [name, statSync(join(root, name)).size]);
  if (sizes.reduce((sum, [, size]) => sum + size, 0) > MAX_BUNDLE_BYTES * BEST_COMPRESSION) throw tooLarge(sizes);
  try {
    return {
      bytes: packPython({ kind: 'folder', project }, names, (name) => readFileSync(join(root, name))),
      warnings,
    };
  } catch (error) {
    throw error instanceof BundleError ? tooLarge(sizes) : error;
  }
}
