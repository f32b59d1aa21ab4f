import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { cleanEnv } from '../support/platform.js';
import { removeFolder, scratchFolder } from '../support/platform-services.js';
import { patternOf, stepsOf } from './page.js';
import { openTerminal } from './terminal.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const PAGE = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
const USUAL_SITE = 'http://127.0.0.1:8471';

/** What a clone would hold if the working tree were committed: nothing installed, and nothing built. */
function cloneInto(folder: string) {
  const listed = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const path of listed.toString().split('\0'))
    if (path && existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(folder, path));
}

/** Without what `npm run` adds, by which a command could reach this checkout's packages. */
function newUsersEnv(folder: string) {
  const PATH = process.env.PATH!.split(delimiter).filter((entry) => !entry.includes('node_modules/.bin'));
  const env = cleanEnv(folder, { PATH: PATH.join(delimiter), DRAGLINE_ADMIN_TOKEN: undefined, NO_COLOR: '1' });
  const added = /^(npm_(package_|lifecycle_|config_local_prefix)|NODE_(ENV|PATH)$|FORCE_COLOR$)/;
  return Object.fromEntries(Object.entries(env).filter(([name]) => !added.test(name)));
}

async function visitDashboard(signInLink: string) {
  const { headers } = await fetch(signInLink, { redirect: 'manual' });
  const cookie = headers.getSetCookie()[0]!.split(';')[0]!;
  const paths = [...PAGE.matchAll(/`(\/[\w/]*)`/g)].map(([, path]) => path!);
  expect(paths).toContain('/projects/sayings');
  for (const path of paths) {
    const reply = await fetch(new URL(path, signInLink), { headers: { cookie }, redirect: 'manual' });
    expect(reply.status, path).toBe(200);
    expect(await reply.text(), path).toContain('sayings');
  }
}

test('the tutorial works word for word in a fresh clone', async () => {
  const folder = scratchFolder();
  const clone = join(folder, 'dragline');
  cloneInto(clone);
  const [first, second] = [openTerminal(clone, newUsersEnv(folder)), openTerminal(clone, newUsersEnv(folder))];
  onTestFinished(async () => {
    await Promise.all([first.close(), second.close()]);
    removeFolder(folder);
  });
  const [start, ...steps] = stepsOf(PAGE);

  const started = await first.run(start!.script, /^ {2}Admin token .*\n/m);
  expect(started).not.toMatch(/^npm warn deprecated|^added \d+ packages|^Collecting |^{"time"/m);
  // The page tells its reader to do the same when the usual port is taken.
  const atSite = (text: string) => text.replaceAll(USUAL_SITE, /Example site +(\S+)/.exec(started)![1]!);
  expect(started).toMatch(patternOf(start!.expected.map(atSite)));

  for (const { heading, script, expected } of steps) {
    const output = await second.run(atSite(script));
    if (expected.length > 0) expect(output, heading).toMatch(patternOf(expected));
  }
  await visitDashboard(/Dashboard +(\S+)/.exec(started)![1]!);
});
