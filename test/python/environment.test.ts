import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { packScrapyFolder } from '../../cli/authoring/project/scrapy-folder.js';
import { lockProject, prepareProject } from '../../crawler/python/environment.js';
import { ask, findPython, type Place } from '../../crawler/python/tools.js';
import { openPython, packPython, withLock } from '../../protocol/python-bundle.js';
import { tempFolder } from '../crawler/support.js';
import { until } from '../support/platform-client.js';
import { listen } from './store.js';
import { exec, folderOf, pythonTools, smallProject } from './tools.js';

const WHEEL = 'dragline_test_dependency';
let [tools, python] = ['', ''];
beforeAll(async () => {
  tools = await pythonTools();
  python = (await findPython({ cwd: '.', env: process.env })).path;
});

const bundleOf = (files: Record<string, string>) => packScrapyFolder(folderOf(files)).bytes;

/** A machine with an empty cache, whose only programs are Python and perhaps uv. */
function machine(installer: string, env: Record<string, string> = {}): Place {
  const bin = tempFolder();
  symlinkSync(python, join(bin, 'python3'));
  if (installer === 'uv') symlinkSync(join(tools, 'uv'), join(bin, 'uv'));
  return { cwd: tempFolder(), env: { ...process.env, PATH: bin, DRAGLINE_PYTHON_CACHE: tempFolder(), ...env } };
}

async function wheelOf(version: string): Promise<string> {
  const info = `${WHEEL}-${version}.dist-info`;
  const cwd = folderOf({
    [`${WHEEL}.py`]: `VERSION = "${version}"`,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\nName: ${WHEEL}\nVersion: ${version}\n`,
    [`${info}/WHEEL`]: 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
    [`${info}/RECORD`]: '',
  });
  const name = `${WHEEL}-${version}-py3-none-any.whl`;
  await exec(python, ['-m', 'zipfile', '-c', name, `${WHEEL}.py`, info], { cwd });
  return join(cwd, name);
}

/** An index with one package, behind a login. */
async function startIndex() {
  const index = { url: '', wheels: [await wheelOf('1.0')], downloads: 0, isHeld: false };
  const nameOf = (wheel: string) => wheel.split('/').at(-1);
  const url = await listen(async (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa('me:index-password')}`) return response.writeHead(401).end();
    const headers = { 'content-type': 'text/html', 'cache-control': 'no-store' };
    if (request.url === `/${WHEEL.replaceAll('_', '-')}/`)
      return response
        .writeHead(200, headers)
        .end(index.wheels.map((wheel) => `<a href="/${nameOf(wheel)}">.</a>`).join(''));
    const wheel = index.wheels.find((each) => request.url === `/${nameOf(each)}`);
    if (!wheel) return response.writeHead(404).end();
    if (request.method === 'GET') index.downloads++;
    await until(() => !index.isHeld);
    return response.end(readFileSync(wheel));
  });
  index.url = url.replace('//', '//me:index-password@');
  return index;
}

async function printed(bundle: Uint8Array, place: Place, code: string): Promise<string> {
  const project = await prepareProject(bundle, place);
  return (await exec(project.python, ['-c', code], { cwd: project.folder, env: project.env })).stdout.trim();
}

/** A version whose only package is the index's, which spares installing Scrapy. */
const lockedToWheel = () =>
  withLock(bundleOf(smallProject()), {
    python: '3.11',
    requirements: [`${WHEEL}==1.0`],
    settingsModule: 'small.settings',
    spiders: ['small'],
  });

describe.each(['uv', 'pip'])('with %s', (installer) => {
  test('a version keeps its packages and its files on another machine, after newer releases', async () => {
    const index = await startIndex();
    const env = { PIP_EXTRA_INDEX_URL: index.url };
    const bundle = bundleOf({
      ...smallProject(),
      'requirements.txt': `-r base.txt\nscrapy==2.11.2`,
      'base.txt': WHEEL,
      'data/a.txt': 'kept',
    });
    const lock = await lockProject(bundle, machine(installer, env));
    expect(lock).toMatchObject({ spiders: ['small'], requirements: expect.arrayContaining(['w3lib==2.2.1']) });
    index.wheels.push(await wheelOf('2.0'));
    const code = `import scrapy, small, dragline_scrapy, ${WHEEL} as d; print(d.VERSION, open("data/a.txt").read())`;
    expect(await printed(withLock(bundle, lock), machine(installer, env), code)).toBe('1.0 kept');
  });

  test("a failed install gives the installer's words without the login, and leaves nothing in the cache", async () => {
    const place = machine(installer, { DRAGLINE_PYTHON_INDEX_URL: (await startIndex()).url });
    const failure = await lockProject(bundleOf({ ...smallProject(), 'requirements.txt': `${WHEEL}==9` }), place).catch(
      String,
    );
    expect(failure).toMatch(new RegExp(`${installer} said:.*(no version of|from versions: 1.0)`, 's'));
    expect(failure).not.toContain('index-password');
    expect(readdirSync(join(place.env.DRAGLINE_PYTHON_CACHE!, 'folders'))).toEqual([]);
  });
});

test('jobs that start together share one install, also after a kill in the middle of it', async () => {
  const index = Object.assign(await startIndex(), { isHeld: true });
  const [place, bundle] = [machine('pip', { DRAGLINE_PYTHON_INDEX_URL: index.url }), lockedToWheel()];
  const module = new URL('../../dist/crawler/python/environment.js', import.meta.url).href;
  const script = `import('${module}').then((m) => m.prepareProject(fs.readFileSync(0)))`;
  const doomed = spawn(process.execPath, ['-e', script], { ...place, detached: true });
  doomed.stdin.end(bundle);
  await until(() => index.downloads === 1);
  const waiting = [1, 2, 3].map(() => printed(bundle, place, `import sys, ${WHEEL}; print(sys.prefix)`));
  process.kill(-doomed.pid!, 'SIGKILL');
  await once(doomed, 'exit');
  index.isHeld = false;
  expect(new Set(await Promise.all(waiting)).size).toBe(1);
  expect(index.downloads).toBe(2);
});

test("an image's own environment is used as it is, for as long as it matches the lock", async () => {
  const place = machine('uv', { DRAGLINE_PYTHON_ENVIRONMENT: dirname(tools), PIP_INDEX_URL: (await startIndex()).url });
  const bundle = bundleOf({ ...smallProject('import slugify'), 'requirements.txt': 'python-slugify' });
  const locked = withLock(bundle, await lockProject(bundle, place));
  expect((await prepareProject(locked, place)).python).toBe(join(tools, 'python'));
  expect(await printed(lockedToWheel(), place, `import ${WHEEL} as d; print(d.VERSION)`)).toBe('1.0');
});

test("a uv.lock decides the releases, with a package from the project's own folder", async () => {
  const pyproject = (slugify: string) =>
    `[project]\nname = "small"\nversion = "1"\nrequires-python = ">=3.10"\ndependencies = ["${slugify}", "helper"]\n` +
    '[tool.uv.sources]\nhelper = { path = "helper", editable = true }\n';
  const cwd = folderOf({
    ...smallProject('import helping'),
    'pyproject.toml': pyproject('python-slugify==8.0.1'),
    'helper/pyproject.toml': '[project]\nname = "helper"\nversion = "1"\n',
    'helper/helping.py': '',
  });
  await exec(join(tools, 'uv'), ['lock'], { cwd });
  folderOf({ 'pyproject.toml': pyproject('python-slugify') }, cwd);
  const { requirements } = await lockProject(packScrapyFolder(cwd).bytes, machine('uv'));
  expect(requirements).toEqual(
    expect.arrayContaining(['python-slugify==8.0.1', './helper', expect.stringMatching(/^scrapy==2/)]),
  );
});

const POETRY =
  '[tool.poetry.dependencies]\npython = "^3.9"\na = "^0.2.1"\nb = { version = "~1.2", extras = ["x"] }\nc = "*"\n';
test.each([
  [{ 'pyproject.toml': '[project]\ndependencies = ["a>=1"]' }, ['a>=1'], []],
  [{ 'pyproject.toml': POETRY }, ['a>=0.2.1,<0.3', 'b[x]>=1.2,<1.3', 'c'], []],
  [
    {
      'pyproject.toml': POETRY,
      'poetry.lock':
        '[[package]]\nname = "a"\nversion = "0.2.5"\n[[package]]\nname = "c"\nversion = "1"\n' +
        '[package.source]\ntype = "git"\nurl = "https://git.example/c"\nreference = "main"\nresolved_reference = "abc"\n',
    },
    ['a', 'b[x]', 'c'],
    ['a==0.2.5', 'c @ git+https://git.example/c@abc'],
  ],
  [{ 'Pipfile.lock': '{"default": {"a": {"version": "==1.5"}}, "develop": {"b": {}}}' }, ['a==1.5'], []],
  [{ 'pylock.toml': '[[packages]]\nname = "a"\nversion = "2"' }, ['a==2'], ['a==2']],
])('dependencies are read from %j', async (files, requirements, constraints) => {
  const place = { cwd: folderOf({ ...smallProject(), ...files }), env: process.env };
  expect(await ask(python, ['declared', 'folder', 'default'], place)).toMatchObject({ requirements, constraints });
});

test('packing leaves out what is generated, hidden or ignored, and no bundle writes outside its folder', async () => {
  const left = ['.env', 'out.json', 'venv/pyvenv.cfg', 'venv/x.py', 'build/lib/x.py', 'small/__pycache__/x.pyc'];
  const files = { ...smallProject(), 'small/local.py': '', 'small/logs/rules.txt': '' };
  const cwd = folderOf({
    ...files,
    ...Object.fromEntries(left.map((name) => [name, ''])),
    '.gitignore': 'out.json\nlocal.py',
  });
  await exec('git', ['init'], { cwd });
  const { bytes, warnings } = packScrapyFolder(cwd);
  expect(openPython(bytes).names).toEqual(Object.keys(files).sort());
  expect(warnings).toEqual([expect.stringContaining('out.json'), expect.stringContaining('.env')]);
  const leaving = packPython({ kind: 'folder' }, ['scrapy.cfg', '../x'], () => Buffer.alloc(0));
  expect(() => openPython(leaving)).toThrow('damaged');
});
