import { execFileSync, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));

/** `COMPARE_PYTHON`, or else an environment of our own, with the versions that from-scrapy.md describes. */
function findPython() {
  if (process.env.COMPARE_PYTHON) return process.env.COMPARE_PYTHON;
  const folder = beside('../../../.cache/compare-python');
  const python = `${folder}/bin/python`;
  const stdio = ['ignore', 2, 2];
  try {
    if (!existsSync(`${folder}/bin/pip`)) execFileSync('python3', ['-m', 'venv', folder], { stdio });
    execFileSync(python, ['-m', 'pip', 'install', '--quiet', '-r', beside('requirements.txt')], { stdio });
  } catch (cause) {
    throw new Error('Scrapy could not be installed. Set COMPARE_PYTHON to a Python that has it.', { cause });
  }
  return python;
}

/** Starts parsel and Scrapy. `ask` takes a document with its `queries`, and gives an answer to each. */
export function startOracle() {
  const python = findPython();
  const child = spawn(python, ['-X', 'utf8', beside('oracle.py')], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  // `ask` reports both, when no answer comes.
  child.on('error', () => child.stdout.push(null));
  child.stdin.on('error', () => undefined);
  return {
    async ask(job) {
      child.stdin.write(`${JSON.stringify(job)}\n`);
      const { value, done } = await lines.next();
      if (done) throw new Error(`${python} ended without an answer for ${job.url}. Does it have Scrapy?`);
      return JSON.parse(value);
    },
    stop: () => child.stdin.end(),
  };
}
