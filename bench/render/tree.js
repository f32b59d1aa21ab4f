// The CPU time and the memory of a process with all its descendants, since a browser is many processes.
import { readdirSync, readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;

function read(path) {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** Memory is anonymous and shared memory, with what processes share divided among them. */
export function sampleTree(root) {
  const all = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => ({ pid, fields: read(`/proc/${pid}/stat`).split(') ').at(-1).split(' ') }));
  const tree = all.filter(({ pid }) => pid === String(root));
  for (const { pid } of tree) tree.push(...all.filter(({ fields }) => fields[1] === pid));
  const sum = (numbers) => numbers.reduce((total, each) => total + Number(each), 0);
  const kilobytes = tree.flatMap(
    ({ pid }) => read(`/proc/${pid}/smaps_rollup`).match(/(?<=Pss_(?:Anon|Shmem): +)\d+/g) ?? [],
  );
  return {
    cpu: sum(tree.flatMap(({ fields }) => fields.slice(11, 15))) / TICKS_PER_SECOND,
    megabytes: sum(kilobytes) / 1024,
  };
}
