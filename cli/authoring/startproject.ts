import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { makeFolder } from '../../crawler/make-folder.js';
import { checkName, renderTemplate, templateNames } from './templates.js';

const require = createRequire(import.meta.url);

/** Where the running copy came from, so that the new project installs that and no namesake from a registry. */
function ownSource(project: string): string {
  const installation = dirname(require.resolve('dragline/package.json'));
  const owner = resolve(installation, '../..');
  const isInstalled = basename(dirname(installation)) === 'node_modules' && existsSync(join(owner, 'package.json'));
  const manifest = isInstalled ? JSON.parse(readFileSync(join(owner, 'package.json'), 'utf8')) : {};
  const source: string =
    manifest.dependencies?.dragline ?? manifest.devDependencies?.dragline ?? `file:${installation}`;
  return source.startsWith('file:')
    ? `file:${relative(project, resolve(owner, source.slice('file:'.length)))}`
    : source;
}

/** With no folder given, the name may be a path, whose last part names the project. */
export function startproject(given: string, givenDir: string | undefined): void {
  const [name, dir] = givenDir === undefined ? [basename(resolve(given)), given] : [given, givenDir];
  checkName(name, 'project');
  const folder = resolve(dir);
  if (existsSync(join(folder, 'dragline.config.ts'))) throw new Error(`${folder} is a project already.`);
  const values = {
    name,
    packageName: name.toLowerCase(),
    dragline: JSON.stringify(ownSource(folder)),
    typescript: require('dragline/package.json').devDependencies.typescript,
  };
  makeFolder(join(folder, 'spiders'));
  for (const template of templateNames('project')) {
    // npm leaves a file named .gitignore out of a package.
    const file = join(folder, template === 'gitignore' ? '.gitignore' : template);
    if (existsSync(file)) console.error(`Kept the ${basename(file)} that was there.`);
    else writeFileSync(file, renderTemplate(`project/${template}`, values));
  }
  const steps = [
    ...(folder === process.cwd() ? [] : [`cd ${/^[\w./-]+$/.test(dir) ? dir : JSON.stringify(dir)}`]),
    'npx dragline genspider example example.com',
    'npx dragline crawl example -O items.json',
  ];
  // Without a copy in reach, npx would ask a registry for one.
  const isInReach = createRequire(join(folder, 'index.js'))
    .resolve.paths('dragline')
    ?.some((modules) => existsSync(join(modules, 'dragline')));
  if (!isInReach) steps.splice(-2, 0, 'npm install');
  console.error(`Made the project ${name} in ${folder}. Next:\n${steps.map((step) => `  ${step}`).join('\n')}`);
}
