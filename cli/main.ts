import { Command } from 'commander';
import { register as registerAuthoring } from './authoring/commands.js';
import { register as registerClient } from './client/commands.js';
import { describeError } from './errors.js';
import { register as registerPlatform } from './platform/commands.js';
import { draglineVersion } from './version.js';

/** A `register` only declares its commands. Each action imports its own code, so that no command pays for another. */
export function createProgram(): Command {
  const program = new Command('dragline')
    .description('Write spiders, run them, and run a platform for them.')
    .version(draglineVersion())
    .showHelpAfterError('(add --help for usage)');
  registerAuthoring(program);
  registerPlatform(program);
  registerClient(program);
  return program;
}

/** A reader that has seen enough, such as `head`, closes the pipe. That is no failure. */
function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error;
}

/** Runs one command. An action fails by throwing an `Error` whose message names the cause and the remedy. */
export async function main(argv: string[]): Promise<void> {
  process.stdout.on('error', ignoreClosedPipe);
  process.stderr.on('error', ignoreClosedPipe);
  try {
    await createProgram().parseAsync(argv);
  } catch (error) {
    process.exitCode ||= 1;
    process.stderr.write(`error: ${describeError(error, Boolean(process.env.DRAGLINE_DEBUG))}\n`, () => process.exit());
  }
}
