import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** A project's source files. All paths are absolute. */
export interface ProjectLayout {
  root: string;
  spiderFiles: string[];
  configFile?: string;
}

const SOURCE = /\.[cm]?[jt]sx?$/i;
const NOT_A_SPIDER = /\.(?:d|test|spec)\.\w+$/;
const CONFIG_NAMES = ['ts', 'mts', 'js', 'mjs'].map((extension) => `dragline.config.${extension}`);

const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

function sourcesUnder(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => !name.startsWith('.') && name !== 'node_modules')
    .sort()
    .map((name) => join(folder, name))
    .flatMap((path) =>
      isFolder(path) ? sourcesUnder(path) : SOURCE.test(path) && !NOT_A_SPIDER.test(path) ? [path] : [],
    );
}

function configIn(folder: string): string | undefined {
  const found = CONFIG_NAMES.filter((name) => existsSync(join(folder, name)));
  if (found.length > 1) throw new Error(`${folder} has both ${found.join(' and ')}. Keep one.`);
  return found[0] && join(folder, found[0]);
}

function folderLayout(folder: string): ProjectLayout {
  const root = realpathSync(folder);
  const spiders = join(root, 'spiders');
  return { root, spiderFiles: isFolder(spiders) ? sourcesUnder(spiders) : [], configFile: configIn(root) };
}

/** The project that `folder` lies in: the nearest folder upwards with `spiders/` or a `dragline.config.ts`. */
export function findProject(folder: string): ProjectLayout | undefined {
  if (isFolder(join(folder, 'spiders')) || configIn(folder)) return folderLayout(folder);
  return dirname(folder) === folder ? undefined : findProject(dirname(folder));
}

export function requireProject(folder: string): ProjectLayout {
  const project = findProject(folder);
  if (project) return project;
  throw new Error(
    `${folder} is in no project, which is a folder with spiders/. ` +
      'Make one with `dragline startproject NAME`, or run a lone file with `dragline runspider FILE`.',
  );
}

export function fileLayout(path: string): ProjectLayout {
  if (!existsSync(path)) throw new Error(`There is no file ${path}.`);
  if (isFolder(path))
    throw new Error(`${path} is a folder. Name a spider's file, or run \`dragline crawl NAME\` in it.`);
  if (!SOURCE.test(path))
    throw new Error(`${path} is no TypeScript or JavaScript file: a spider's ends in .ts or .js.`);
  const file = realpathSync(path);
  return { root: dirname(file), spiderFiles: [file] };
}

/** A folder with `spiders/`, or a lone file. */
export function layoutAt(path: string): ProjectLayout {
  if (!isFolder(path)) return fileLayout(path);
  if (isFolder(join(path, 'spiders'))) return folderLayout(path);
  throw new Error(`${resolve(path)} has no spiders/ folder. Name a project's folder, or a spider's file.`);
}

/** The files that plainly declare a spider of this name. */
export function filesNaming(layout: ProjectLayout, name: string): string[] {
  const declaration = new RegExp(`\\bname\\s*(?::\\s*string\\s*)?=\\s*(['"\`])${name.replace(/[^\w-]/g, '\\$&')}\\1`);
  return layout.spiderFiles.filter((file) => declaration.test(readFileSync(file, 'utf8')));
}
