/** The flags by which jobs and schedules take a job's options. */
import type { Command } from 'commander';
import { collect, type Loose, nullable, number, numberOrNone, pair } from './define.js';

const tier = (text: string): string => text.toUpperCase();
export const tierOrNone = (text: string): string => (text === 'none' ? text : tier(text));

export function withLimitFlags(command: Command): Command {
  return command
    .option('--tier <tier>', "TINY to XHUGE (default: the spider's, the project's, or LARGE)", tier)
    .option('--max-tier <tier>', 'how far the job may move up when it runs out of memory', tier)
    .option('--workers <number>', 'the processes that share the crawl (default: 1)', number)
    .option('--time-limit <seconds>', 'stop the job after this much running, or "none"', numberOrNone)
    .option(
      '--stall-limit <seconds>',
      'fail the job when no page finishes for this long, or "none" (default: 3600)',
      numberOrNone,
    );
}

export function withLabelFlags(command: Command): Command {
  return command
    .option('--tag <tag>', 'a tag; may be repeated', collect)
    .option('--priority <number>', 'higher goes first', number)
    .option('--retention-days <days>', 'delete the job this long after its end, or "none"', numberOrNone);
}

export function withJobFlags(command: Command): Command {
  command
    .option('-a, --arg <name=value>', 'a spider argument; may be repeated', pair)
    .option('-s, --set <name=value>', 'a setting; may be repeated', pair)
    .option('--version <name>', 'a version other than the active one');
  return withLabelFlags(withLimitFlags(command));
}

/** For a job that runs again. */
export function withChangeFlags(command: Command): Command {
  return withLimitFlags(command)
    .option('--version <name>', 'go on with this version, or with "active"')
    .option('-s, --set <name=value>', 'change a setting; may be repeated', pair);
}

export function withEnvFlags(command: Command): Command {
  return command
    .option('-e, --env <name=value>', 'a variable; may be repeated', pair)
    .option('--secret <name>', 'a secret variable, with the value that it has in this shell; may be repeated', collect);
}

function envOf({ env, secret = [] }: Loose): Loose | undefined {
  const secrets = (secret as string[]).map((name) => {
    const value = process.env[name];
    if (value === undefined)
      throw new Error('--secret takes the name of a variable that is set in this shell. Export it first.');
    return [name, { value, secret: true }];
  });
  return secrets.length === 0 ? env : { ...env, ...Object.fromEntries(secrets) };
}

/** The body that the given flags stand for. */
export function jobOptionsOf(options: Loose): Loose {
  const { arg: args, set: settings, tag: tags, tier, maxTier, workers, priority, version } = options;
  const [timeLimit, stallLimit, retentionDays] = [options.timeLimit, options.stallLimit, options.retentionDays].map(
    nullable,
  );
  return {
    args,
    settings,
    tags,
    tier,
    maxTier,
    workers,
    priority,
    version,
    timeLimit,
    stallLimit,
    retentionDays,
    env: envOf(options),
  };
}
