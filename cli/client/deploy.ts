import { execFileSync } from 'node:child_process';
import { readFileSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { dirname, parse, resolve } from 'node:path';
import type { Command } from 'commander';
import { ApiClient, path } from './api-client.js';
import { type Loose, print, projectFolder, projectNameOf } from './define.js';

/** Uncommitted changes add the bundle's digest, so that one name never stands for two programs. */
async function gitVersion(folder: string, bundle: Uint8Array): Promise<string> {
  const git = (...args: string[]): string =>
    execFileSync('git', args, { cwd: folder, encoding: 'utf8', stdio: 'pipe' }).trim();
  const { createHash } = await import('node:crypto');
  try {
    const commit = git('rev-parse', '--short=12', 'HEAD');
    return git('status', '--porcelain', '.')
      ? `${commit}-dirty.${createHash('sha256').update(bundle).digest('hex').slice(0, 8)}`
      : commit;
  } catch {
    throw new Error(
      `--version GIT needs a git repository with a commit, and ${folder} is in none. Commit, or give a name.`,
    );
  }
}

/** A Scrapy project has no `spiders` until the platform has built it. */
async function pack(source: string): Promise<{ bytes: Uint8Array; spiders?: string[]; warnings: string[] }> {
  if (source.endsWith('.egg')) return { bytes: readFileSync(source), warnings: [] };
  const { isPorted, isScrapyFolder, packScrapyFolder } = await import('../authoring/project/scrapy-folder.js');
  if (isScrapyFolder(source)) {
    const project = (await import('../authoring/project/layout.js')).findProject(source);
    const isOurs = project?.root === realpathSync(source) && isPorted(project);
    if (!isOurs) return packScrapyFolder(source, process.env.SCRAPY_PROJECT);
  }
  const { bytes, manifest, warnings } = await (await import('../authoring/project/bundle.js')).buildBundle(source);
  return { bytes, spiders: manifest.spiders, warnings };
}

async function deploy(target: string | undefined, options: Loose): Promise<void> {
  const { choosePlatform } = await import('./platforms.js');
  const api = options.output ? undefined : new ApiClient(choosePlatform(process.env, options.platform));
  const source = resolve(target ?? (await projectFolder()));
  const { bytes, spiders, warnings } = await pack(source);
  for (const warning of warnings) process.stderr.write(`warning: ${warning}\n`);
  if (!api) {
    writeFileSync(options.output, bytes);
    const what = spiders?.join(', ') ?? 'a Scrapy project';
    return print(
      [{ file: options.output, size: bytes.length, spiders }, `Wrote ${options.output}: ${what}`],
      options.json,
    );
  }
  const isFile = statSync(source).isFile();
  const project =
    options.project ?? (process.env.DRAGLINE_PROJECT || projectNameOf(isFile ? parse(source).name : source));
  const name = options.version === 'GIT' ? await gitVersion(isFile ? dirname(source) : source, bytes) : options.version;
  const query = { name, wait: spiders ? undefined : false };
  const reply = await api.json<Loose>('POST', path`/api/projects/${project}/versions`, { query, bytes });
  const version = reply.job ? await (await import('./await-build.js')).awaitBuild(api, project, reply.job) : reply;
  if (!version.active) process.stderr.write('warning: another version was activated meanwhile, and stays active\n');
  print(
    [
      { project, version: version.name, ...version },
      `Deployed version ${version.name} of project ${project}: ${version.spiders.join(', ')}`,
    ],
    options.json,
  );
}

export function registerDeploy(program: Command): void {
  program
    .command('deploy')
    .description('bundle a project and make it the active version')
    .argument(
      '[folder]',
      'a folder with spiders/ or scrapy.cfg, or an egg (default: the project that this one lies in)',
    )
    .option('-p, --project <name>', "the project, created on first use (default: the folder's name)")
    .option('--version <name>', "the version's name; GIT takes the commit (default: the bundle's digest)")
    .option('--output <file>', 'only write the bundle to this file')
    .option('--platform <name>', 'a platform that `login` keeps, or "local"')
    .option('--json', 'print JSON')
    .action(deploy);
}
