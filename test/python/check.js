// Checks the package in python/: ruff and mypy, and its own tests on each release of Scrapy. The tools go into .cache/.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const CACHE = join(ROOT, '.cache', 'python');
const RELEASES = JSON.parse(readFileSync(new URL('releases.json', import.meta.url), 'utf8'));
const LINTERS = ['ruff==0.17.8', 'mypy==2.5.0'];
const hasUv = spawnSync('uv', ['--version']).status === 0;

function run(command, ...args) {
  const env = { ...process.env, RUFF_CACHE_DIR: join(CACHE, 'ruff'), MYPY_CACHE_DIR: join(CACHE, 'mypy') };
  const { status, error } = spawnSync(command, args, { cwd: join(ROOT, 'python'), env, stdio: 'inherit' });
  if (status === 0) return;
  console.error(`${command} ${args.join(' ')} failed${error ? `: ${error.message}` : '.'}`);
  process.exit(1);
}

function environment(name, packages) {
  const [folder, wanted] = [join(CACHE, name), packages.join('\n')];
  const [python, mark] = [join(folder, 'bin', 'python'), join(folder, 'installed')];
  if (existsSync(mark) && readFileSync(mark, 'utf8') === wanted) return python;
  run('python3', '-m', 'venv', '--clear', ...(hasUv ? ['--without-pip'] : []), folder);
  if (hasUv) run('uv', 'pip', 'install', '--quiet', '--python', python, ...packages);
  else run(python, '-m', 'pip', 'install', '--quiet', ...packages);
  writeFileSync(mark, wanted);
  return python;
}

for (const release of RELEASES) {
  const isNewest = release === RELEASES.at(-1);
  const others = isNewest ? LINTERS : release.startsWith('2.11.') ? ['w3lib==2.2.1'] : [];
  const python = environment(release, [`scrapy==${release}`, 'pytest==9.2.0', ...others]);
  run(python, '-m', 'pytest', '--quiet', '-p', 'no:cacheprovider');
  if (!isNewest) continue;
  const checked = ['--config', 'pyproject.toml', '.', '../test/python'];
  run(python, '-m', 'ruff', 'check', ...checked);
  run(python, '-m', 'ruff', 'format', '--check', ...checked);
  run(python, '-m', 'mypy');
}
