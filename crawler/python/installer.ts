/** Makes a virtual environment and installs into it: with uv where there is one, and else with venv and pip. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Interpreter, type Place, run, type Variables } from './tools.js';

export interface Wanted {
  requirements: string[];
  constraints?: string[];
  /** The requirements are a lock, so nothing is added to them. */
  exact?: boolean;
}

export type Install = (wanted: Wanted, failure: string) => Promise<void>;

export const pythonIn = (environment: string): string => join(environment, 'bin/python');

/** Each installer gets the index in its own variables. A project's choice wins over the platform's. */
export function indexVariables(env: Variables): Variables {
  const index = env.UV_DEFAULT_INDEX || env.UV_INDEX_URL || env.PIP_INDEX_URL || env.DRAGLINE_PYTHON_INDEX_URL;
  const extra = env.UV_EXTRA_INDEX_URL || env.PIP_EXTRA_INDEX_URL;
  return {
    ...(index && { PIP_INDEX_URL: index, UV_INDEX_URL: index }),
    ...(extra && { PIP_EXTRA_INDEX_URL: extra, UV_EXTRA_INDEX_URL: extra }),
    ...(env.PIP_TRUSTED_HOST && { UV_INSECURE_HOST: env.UV_INSECURE_HOST ?? env.PIP_TRUSTED_HOST }),
  };
}

/** `cwd` is a copy of the project, to which relative paths lead and in which an installer may write. */
export async function createEnvironment(base: Interpreter, folder: string, { cwd, env }: Place): Promise<Install> {
  const certificates = env.SSL_CERT_FILE && { PIP_CERT: env.SSL_CERT_FILE };
  const place = { cwd, env: { ...certificates, ...env, ...indexVariables(env), PYTHONPATH: undefined, NO_COLOR: '1' } };
  const hasUv = await run(['uv', '--version'], place).then(Boolean, () => false);
  const create = hasUv ? ['uv', 'venv', '--quiet', '--no-project', '--python', base.path] : [base.path, '-m', 'venv'];
  await run([...create, folder], place, `${base.path} could not make an environment. Install its venv module, or uv.`);
  const installer = hasUv
    ? ['uv', 'pip', 'install', '--quiet', '--python', pythonIn(folder)]
    : [
        pythonIn(folder),
        '-I',
        '-m',
        'pip',
        'install',
        '--quiet',
        '--no-input',
        '--no-compile',
        '--disable-pip-version-check',
      ];

  return async ({ requirements, constraints = [], exact }, failure) => {
    await writeFile(join(cwd, 'dragline-requirements.txt'), requirements.join('\n'));
    await writeFile(join(cwd, 'dragline-constraints.txt'), constraints.join('\n'));
    const files = ['-r', 'dragline-requirements.txt', '-c', 'dragline-constraints.txt'];
    await run(
      [...installer, ...files, ...(exact ? ['--no-deps'] : [])],
      place,
      `${failure} ${hasUv ? 'uv' : 'pip'} said:`,
    );
  };
}
