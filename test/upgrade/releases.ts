import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Every released commit. The upgrade tests run once for each. */
const COMMITS = ['aca0728'];

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const RELEASES = COMMITS.map((commit) => {
  const folder = join(ROOT, '.cache/releases', commit);
  return { commit, folder, bin: join(folder, 'bin/dragline.js') };
});

function archiveOf(commit: string) {
  try {
    return execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 30 });
  } catch (cause) {
    throw new Error(`This clone lacks the release ${commit}. Run \`git fetch --unshallow\`.`, { cause });
  }
}

/** Builds each release from the history, with the dependencies of its own lock file. */
export default function setup() {
  for (const { commit, folder } of RELEASES) {
    const stamp = join(folder, '.installed');
    if (existsSync(stamp)) continue;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    execFileSync('tar', ['-x', '-C', folder], { input: archiveOf(commit) });
    execFileSync('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], { cwd: folder });
    writeFileSync(stamp, '');
  }
}
