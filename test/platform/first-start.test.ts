import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createSteps } from '../../cli/platform/assets/steps.js';
import { until } from '../support/platform-client.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';

/** Runs the first half of `npm start` where nothing is installed, with an npm that warns and ends with `code`. */
function install(code: number) {
  const folder = scratchFolder();
  onTestFinished(() => removeFolder(folder));
  for (const path of ['scripts/ensure-ready.js', 'cli/platform/assets/steps.js', 'package.json', 'package-lock.json'])
    cpSync(new URL(`../../${path}`, import.meta.url), join(folder, path));
  writeFileSync(join(folder, 'npm'), `#!/bin/sh\necho "npm warn deprecated" >&2\nexit ${code}\n`, { mode: 0o755 });
  const env = { PATH: `${folder}${delimiter}${process.env.PATH}` };
  const result = spawnSync(process.execPath, ['scripts/ensure-ready.js', '--quiet'], { cwd: folder, env });
  return { code: result.status, shown: `${result.stdout}${result.stderr}`, log: join(folder, '.cache/start.log') };
}

test("the install shows one step, and npm's warnings go to the log", () => {
  const { code, shown, log } = install(0);
  expect({ code, shown }).toEqual({ code: 0, shown: 'Installing dependencies and building ...\n' });
  expect(readFileSync(log, 'utf8')).toBe('npm warn deprecated\n');
});

test('an install that fails shows the end of its log, and names the file', () => {
  const { code, shown, log } = install(7);
  expect(code).toBe(1);
  expect(shown).toContain('npm warn deprecated');
  expect(shown).toContain(`ended with code 7. The whole output is in ${log}`);
});

test('on a terminal a step is redrawn while it runs, and leaves one line that says how it ended', async () => {
  vi.stubEnv('TERM', 'xterm');
  onTestFinished(() => void vi.unstubAllEnvs());
  let written = '';
  const steps = createSteps({ isTTY: true, write: (text) => (written += text) });
  await steps.run('Waiting', async () => {
    await until(() => written.includes('⠙ Waiting'));
    steps.print('a warning');
  });
  await expect(steps.run('Failing', () => Promise.reject(new Error('no room')))).rejects.toThrow('no room');
  const screen = written.split('\n').map((line) => line.split('\r\x1b[K').at(-1));
  expect(screen).toEqual(['a warning', expect.stringMatching(/^✓ Waiting \(\d+ s\)$/), '✗ Failing', '']);
});
