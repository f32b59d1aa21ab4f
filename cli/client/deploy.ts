import { execFileSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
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

async function deploy(target: string | undefined, options: Loose): Promise<void> {
  const [{ buildBundle }, { choosePlatform }] = await Promise.all([
    import('../authoring/project/bundle.js'),
    import('./platforms.js'),
  ]);
  const api = options.output ? undefined : new ApiClient(choosePlatform(process.env, options.platform));
  const source = resolve(target ?? (await projectFolder()));
  const { bytes, manifest, warnings } = await buildBundle(source);
  for (const warning of warnings) process.stderr.write(`warning: ${warning}\n`);
  const spiders = manifest.spiders.join(', ');
  if (!api) {
    writeFileSync(options.output, bytes);
    return print(
      [{ file: options.output, size: bytes.length, spiders: manifest.spiders }, `Wrote ${options.output}: ${spiders}`],
      options.json,
    );
  }
  const isFile = statSync(source).isFile();
  const project =
    options.project ?? (process.env.DRAGLINE_PROJECT || projectNameOf(isFile ? parse(source).name : source));
  const name = options.version === 'GIT' ? await gitVersion(isFile ? dirname(source) : source, bytes) : options.version;
  const version = await api.json<Loose>('POST', path`/api/projects/${project}/versions`, { query: { name }, bytes });
  print(
    [
      { project, version: version.name, ...version },
      `Deployed version ${version.name} of project ${project}: ${spiders}`,
    ],
    options.json,
  );
}

export function registerDeploy(program: Command): void {
  program
    .command('deploy')
    .description('bundle a project and make it the active version')
    .argument('[folder]', 'a folder with spiders/ (default: the project that this one lies in)')
    .option('-p, --project <name>', "the project, created on first use (default: the folder's name)")
    .option('--version <name>', "the version's name; GIT takes the commit (default: the bundle's digest)")
    .option('--output <file>', 'only write the bundle to this file')
    .option('--platform <name>', 'a platform that `login` keeps, or "local"')
    .option('--json', 'print JSON')
    .action(deploy);
}
