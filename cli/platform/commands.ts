import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_DATA_FOLDER, DEFAULT_PORT } from './options.js';

function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a port from 1 to 65535, or 0 for a free one.');
}

function serving(command: Command): Command {
  return command
    .option('--port <number>', "the API's port; 0 takes a free one", port, DEFAULT_PORT)
    .option('--host <address>', 'the address that the API listens on', '127.0.0.1');
}

export function register(program: Command): void {
  program.commandsGroup('Running the platform:');

  serving(program.command('up').description('run the whole platform on this machine, Postgres and Temporal included'))
    .option('--data <folder>', 'where everything is kept', DEFAULT_DATA_FOLDER)
    .option('--demo', 'on an empty platform, deploy the examples and crawl a bundled site')
    .action(async (options, command: Command) =>
      (await import('./up.js')).runUp({ ...options, portIsChosen: command.getOptionValueSource('port') !== 'default' }),
    );

  serving(program.command('api').description('run the REST API and the dashboard'))
    .option(
      '--data <folder>',
      'keeps the admin token and the secret key, unless variables give them',
      DEFAULT_DATA_FOLDER,
    )
    .action(async (options) => (await import('./parts.js')).runApi(options));

  program
    .command('worker')
    .description('run the workflows that dispatch and watch jobs')
    .option(
      '--data <folder>',
      "keeps local jobs' records, and the secret key unless a variable gives it",
      DEFAULT_DATA_FOLDER,
    )
    .option('--health-port <number>', 'answer /healthz on this port', port)
    .action(async (options) => (await import('./parts.js')).runWorker(options));

  program
    .command('migrate')
    .description("bring the database's schema up to date")
    .action(async () => (await import('./parts.js')).runMigrate());

  const onFolder = (command: Command): Command =>
    command.option('--data <folder>', 'the data folder', DEFAULT_DATA_FOLDER);

  onFolder(program.command('backup').description("copy the data folder's contents, also while `up` runs"))
    .argument('<backup>', 'a new folder to write')
    .action(async (backup, options) => (await import('./backup.js')).runBackup(backup, options));

  onFolder(program.command('restore').description('make a new data folder from a backup'))
    .argument('<backup>', 'a folder that `backup` wrote')
    .action(async (backup, options) => (await import('./backup.js')).runRestore(backup, options));

  const keys = program.command('keys').description('change the secret key while the platform runs');
  onFolder(keys.command('status', { isDefault: true }))
    .description('show which keys are in use, and what needs an old one')
    .action(async (options) => (await import('./keys.js')).runStatus(options));
  onFolder(keys.command('rotate'))
    .description('move everything to a new key, and wait until the old one can go')
    .option('--restart-jobs', 'have running jobs resume with new tokens, instead of waiting for their end')
    .action(async (options) => (await import('./keys.js')).runRotate(options));
}
