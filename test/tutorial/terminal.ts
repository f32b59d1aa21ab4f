import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { until } from '../support/platform-client.js';

const PATIENCE_MS = 400_000;

/** A shell that keeps its folder, variables and aliases between commands, and ends at the first one that fails. */
export function openTerminal(cwd: string, env: NodeJS.ProcessEnv) {
  const shell = spawn('bash', [], { cwd, env, detached: true, stdio: ['pipe', 'pipe', 'inherit'] });
  let output = '';
  let closed = false;
  const ended = once(shell, 'close').then(() => {
    closed = true;
  });
  shell.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  shell.stdin.write('exec 2>&1; set -eo pipefail; shopt -s expand_aliases\n');

  return {
    /** Gives what the script has printed, once it has ended or, for one that stays, has printed `sign`. */
    async run(script: string, sign = /^END_OF_STEP$/m) {
      output = '';
      // The commands must not read the rest of the script as their input.
      shell.stdin.write(`{\n${script}\n} </dev/null\necho; echo END_OF_STEP\n`);
      await until(() => closed || sign.test(output), script, PATIENCE_MS).catch(() => {});
      if (!sign.test(output)) throw new Error(`This ${closed ? 'failed' : 'hangs'}:\n${script}\n\n${output}`);
      return output;
    },
    /** Presses Ctrl-C, and waits for everything that the shell has started to let go of the terminal. */
    async close() {
      if (!closed) process.kill(-shell.pid!, 'SIGINT');
      shell.stdin.destroy();
      await ended;
    },
  };
}
