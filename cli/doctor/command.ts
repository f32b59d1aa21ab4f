import { type Command, InvalidArgumentError, Option } from 'commander';
import type { DoctorOptions } from './options.js';

function seconds(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give whole seconds, 1 or more.');
}

export function registerDoctor(program: Command): void {
  program
    .command('doctor')
    .description('check an installation from end to end, and name the remedy for each fault')
    .addOption(new Option('--data <folder>', 'the data folder of `up` (default: .dragline)').conflicts('platform'))
    .option('--platform <name>', 'check a platform that `login` keeps, through its API alone')
    .option('--image <name>', "run the job on this image, such as a project's own")
    .option('--no-job', 'run no job, and so change nothing')
    .option('--timeout <seconds>', 'how long the job may take, with its wait', seconds, 180)
    .option('--json', 'print JSON')
    .action(async (options: DoctorOptions) => (await import('./run.js')).runDoctor(options));
}
