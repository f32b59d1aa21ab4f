import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

const read = (path: string): Promise<string> => readFile(path, 'latin1').catch(() => '');

function sumOf(text: string, names: RegExp): number {
  return [...text.matchAll(names)].reduce((sum, [, kilobytes]) => sum + Number(kilobytes) * 1024, 0);
}

/**
 * The bytes that the kernel cannot drop, or 0 once the process has ended. The exact figure divides what processes share
 * among them, and is costly since the kernel walks every page for it. The other is somewhat higher.
 */
export async function memoryOf(pid: number, isExact: boolean): Promise<number> {
  if (process.platform !== 'linux') {
    const listed = await promisify(execFile)('ps', ['-o', 'rss=', '-p', String(pid)]).catch(() => undefined);
    return Number(listed?.stdout ?? 0) * 1024;
  }
  const shared = sumOf(
    isExact ? await read(`/proc/${pid}/smaps_rollup`) : '',
    /^(?:Pss_Anon|Pss_Shmem|SwapPss):\s+(\d+)/gm,
  );
  // A sandboxed process shows only its status.
  return shared || sumOf(await read(`/proc/${pid}/status`), /^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm);
}
