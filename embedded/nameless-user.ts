/**
 * Containers often run under a user id that has no entry in /etc/passwd. The Postgres server does not mind. `initdb`
 * does, and so does the single-user server that it runs, though both only want a name to print.
 */
import { mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';

export function isNameless(): boolean {
  try {
    userInfo();
    return false;
  } catch {
    return process.platform === 'linux';
  }
}

/** The C library's function that the programs import, and one with a name as long that gives the file's first entry. */
const LOOKUP = '\0getpwuid\0';
const ANY_ENTRY = '\0getpwent\0';

/**
 * Makes copies of the two programs in `scratch` that take any entry for their own, and gives their folder. They serve
 * only to create the cluster. This needs neither root, nor a compiler, nor a library such as nss_wrapper.
 */
export function namelessBinaries(bin: string, scratch: string): string {
  const root = dirname(dirname(realpathSync(join(bin, 'initdb'))));
  mkdirSync(join(scratch, 'bin'), { recursive: true });
  // The programs find their libraries and data beside their own folder.
  for (const name of readdirSync(root)) if (name !== 'bin') symlinkSync(join(root, name), join(scratch, name));
  for (const program of ['initdb', 'postgres']) {
    const bytes = readFileSync(join(bin, program));
    const at = bytes.indexOf(LOOKUP);
    if (at >= 0) bytes.write(ANY_ENTRY, at, 'latin1');
    writeFileSync(join(scratch, 'bin', program), bytes, { mode: 0o700 });
  }
  return join(scratch, 'bin');
}
