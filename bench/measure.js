// What every suite needs: running a process against the clock, medians, and tables.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
/** Holds the peers once they are fetched. Git ignores it. */
export const CACHE = join(ROOT, '.cache', 'bench');

const TIME = '/usr/bin/time';

/** Runs a step of the set-up to its end, with its output on stderr. */
export function step([command, ...args], options = {}) {
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2], ...options });
  if (error?.code === 'ENOENT')
    throw new Error(`The benchmark needs ${command}. Install it, or leave out what uses it.`);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed.`);
}

/** Runs a command in `folder`, and gives the CPU seconds, wall seconds and peak resident MB of its whole process. */
export async function measure(command, folder, env = {}) {
  if (!existsSync(TIME)) throw new Error(`The benchmark needs GNU time as ${TIME}: apt-get install time.`);
  const [figures, logPath] = [join(folder, 'time.txt'), join(folder, 'output.log')];
  const log = openSync(logPath, 'w');
  const options = { cwd: folder, env: { ...process.env, ...env }, stdio: ['ignore', log, log] };
  const [status] = await once(spawn(TIME, ['-o', figures, '-f', '%U %S %e %M', ...command], options), 'exit');
  closeSync(log);
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${readFileSync(logPath, 'utf8').slice(-2000)}`);
  const [user, system, wall, kilobytes] = readFileSync(figures, 'utf8').split(' ').map(Number);
  return { cpu: user + system, wall, megabytes: kilobytes / 1024 };
}

/** Starts counting, and gives a function that tells what share of the CPU time asked for went to a host's other guests. */
export function watchStolenTime() {
  const ticks = () => {
    const [user, nice, system, , , irq, softirq, stolen] = readFileSync('/proc/stat', 'utf8').match(/\d+/g).map(Number);
    return { stolen, wanted: user + nice + system + irq + softirq + stolen };
  };
  const before = ticks();
  return () => {
    const after = ticks();
    return (after.stolen - before.stolen) / Math.max(1, after.wanted - before.wanted);
  };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Picks the entries that a comma-separated option names. */
export function choose(all, option, list) {
  return list.split(',').map((name) => {
    if (!Object.hasOwn(all, name))
      throw new Error(`--${option} has no "${name}". It takes ${Object.keys(all).join(', ')}.`);
    return [name, all[name]];
  });
}

/** Prints rows as a Markdown table whose first row is its heading. */
export function printTable(title, [heading, ...rows]) {
  const widths = heading.map((_, column) => Math.max(...[heading, ...rows].map((row) => String(row[column]).length)));
  const line = (row) => `| ${row.map((cell, column) => String(cell).padEnd(widths[column])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(['', title, '', ...[heading, rule, ...rows].map(line)].join('\n'));
}
