import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

const read = (path: string): Promise<string> => readFile(path, 'latin1').catch(() => '');

function sumOf(text: string, names: RegExp): number {
  return [...text.matchAll(names)].reduce((sum, [, kilobytes]) => sum + Number(kilobytes) * 1024, 0);
}

/** The bytes that the kernel cannot drop, with those that processes share divided among them. 0 once it has ended. */
export async function memoryOf(pid: number): Promise<number> {
  if (process.platform !== 'linux') {
    const listed = await promisify(execFile)('ps', ['-o', 'rss=', '-p', String(pid)]).catch(() => undefined);
    return Number(listed?.stdout ?? 0) * 1024;
  }
  const shared = sumOf(await read(`/proc/${pid}/smaps_rollup`), /^(?:Pss_Anon|Pss_Shmem|SwapPss):\s+(\d+)/gm);
  // A sandboxed process shows only its status.
  return shared || sumOf(await read(`/proc/${pid}/status`), /^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm);
}
