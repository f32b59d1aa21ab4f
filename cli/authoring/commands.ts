import type { Command } from 'commander';
import { draglineVersion } from '../version.js';

export function register(program: Command): void {
  program.commandsGroup('Writing spiders:');
  program
    .command('version')
    .description("print Dragline's version")
    .action(() => console.log(`Dragline ${draglineVersion()}`));
}
