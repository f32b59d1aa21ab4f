/** Finds and runs the programs that make a Python environment. */
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { withoutLogins } from '../../protocol/python-bundle.js';
import { SetupError } from '../errors.js';

export type Variables = Record<string, string | undefined>;

/** Where a program runs. */
export interface Place {
  cwd: string;
  env: Variables;
}

export interface Interpreter {
  path: string;
  /** Such as `3.11`. */
  release: string;
}

const KEPT_CHARACTERS = 8000;
const OLDEST_MINOR = 9;

/** A program ended badly. The message ends with what it printed. */
export class ToolError extends Error {
  override name = 'ToolError';
}

/** Gives what the program printed. `failure` is the sentence that comes before its own words, if it fails. */
export function run([program, ...args]: string[], { cwd, env }: Place, failure: string = ''): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program!, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
    let [output, words] = ['', ''];
    const keep = (text: string): void => {
      words += text;
      // Whole lines go, so that no secret is cut into a piece that masking would miss.
      if (words.length > KEPT_CHARACTERS) words = words.slice(-KEPT_CHARACTERS).replace(/^.*\n?/, '');
    };
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output += text;
      keep(text);
    });
    child.stderr.setEncoding('utf8').on('data', keep);
    const fail = (why: string): void => reject(new ToolError(withoutLogins(`${failure}\n${why}`.trim())));
    child.on('error', (error) => fail(error.message));
    child.on('close', (code, signal) => {
      if (code === 0) resolve(output);
      else if (signal) fail(`${words}${program} was ended by ${signal}, perhaps for want of memory.`);
      else fail(words.trim() || `${program} exited with code ${code}.`);
    });
  });
}

/** The folder that holds `dragline_scrapy`. Bundling moves this module, so its place does not say where. */
export function ownPackages(): string {
  const start = dirname(fileURLToPath(import.meta.url));
  for (let folder = start; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'python/dragline_scrapy/dependencies.py'))) return join(folder, 'python');
  }
  throw new SetupError(`The package dragline_scrapy is missing above ${start}. Install Dragline again.`);
}

/** Runs a command of dependencies.py. */
export async function ask<T>(python: string, command: string[], place: Place): Promise<T> {
  const script = join(ownPackages(), 'dragline_scrapy/dependencies.py');
  return JSON.parse((await run([python, '-I', '-B', script, ...command], place)).trim().split('\n').at(-1)!);
}

/** The program in `DRAGLINE_PYTHON`, or else that of the given release, or else the machine's own. */
export async function findPython(place: Place, release?: string): Promise<Interpreter> {
  const chosen = place.env.DRAGLINE_PYTHON;
  const candidates = chosen ? [chosen] : [...(release ? [`python${release}`] : []), 'python3'];
  // The real path names the release, so an environment breaks, and is built again, when that is removed.
  const probe = 'import os, sys; print(sys.version_info[0], sys.version_info[1], os.path.realpath(sys.executable))';
  for (const candidate of candidates) {
    const answer = await run([candidate, '-I', '-c', probe], place).catch(() => '');
    const [, minor, path] = /^3 (\d+) (.+)/.exec(answer) ?? [];
    if (path && Number(minor) >= OLDEST_MINOR) return { path, release: `3.${minor}` };
  }
  const lack = chosen ? `DRAGLINE_PYTHON is ${chosen}, which is no such program` : 'there is none where jobs run';
  throw new SetupError(
    `A Scrapy project needs Python 3.${OLDEST_MINOR} or later, and ${lack}. Install it there (on Debian: ` +
      '`apt install python3 python3-venv`), or name one in DRAGLINE_PYTHON. On Kubernetes, give the project an ' +
      'image that is built with `docker build --target python`.',
  );
}
