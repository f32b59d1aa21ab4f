/** What all client commands share: their common flags, the choice of platform, and the two kinds of output. */
import { basename } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { ApiClient } from './api-client.js';
import { printable } from './output.js';

/** Replies and flags pass through as the API and commander shape them; the API is what checks them. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Loose = Record<string, any>;

export interface Invocation {
  api: ApiClient;
  args: string[];
  options: Loose;
}

export type Result = [reply: object, forPeople: string];

export function print([reply, forPeople]: Result, asJson: boolean): void {
  process.stdout.write(`${asJson ? JSON.stringify(reply) : printable(forPeople)}\n`);
}

/** Gives a command its action. An action that prints by itself returns nothing. */
export function define(command: Command, action: (invocation: Invocation) => Promise<Result | undefined>): void {
  command
    .option('--platform <name>', 'a platform that `login` keeps, or "local"')
    .option('--json', 'print JSON')
    .action(async () => {
      const { choosePlatform } = await import('./platforms.js');
      const options = command.opts();
      if (command.getOptionValueSource('project') === 'default') options.project = projectNameOf(await projectFolder());
      const result = await action({
        api: new ApiClient(choosePlatform(process.env, options.platform)),
        args: command.processedArgs,
        options,
      });
      if (result) print(result, options.json);
    });
}

/** The folder of the project that the command is run in, or else the current one. */
export async function projectFolder(): Promise<string> {
  const { findProject } = await import('../authoring/project/layout.js');
  const { findScrapyFolder, isPorted } = await import('../authoring/project/scrapy-folder.js');
  const project = findProject(process.cwd());
  const scrapy = findScrapyFolder(process.cwd());
  // A Scrapy project's package has a spiders/ too.
  const isNearer = project && (!scrapy || (isPorted(project) && project.root.length >= scrapy.length));
  return isNearer ? project.root : (scrapy ?? process.cwd());
}

/** A folder's name as a project's. */
export function projectNameOf(folder: string): string {
  return (
    basename(folder)
      .replace(/[^\w.-]+/g, '-')
      .replace(/^[^A-Za-z0-9]+/, '')
      .slice(0, 63) || 'default'
  );
}

export function projectOption(): Option {
  return new Option('-p, --project <name>', 'the project')
    .env('DRAGLINE_PROJECT')
    .default('', "the name of this project's folder");
}

/** Declares a command whose subcommands each work in a project, and gives the function that adds one. */
export function group(
  program: Command,
  name: string,
  description: string,
): (name: string, description: string) => Command {
  const parent = program.command(name).description(description);
  return (child, about) =>
    parent
      .command(child, { isDefault: child === 'list' })
      .description(about)
      .addOption(projectOption());
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function pair(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as NAME=VALUE.');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

const isNumber = (text: string): boolean => text.trim() !== '' && Number.isFinite(Number(text));

export function number(text: string): number {
  if (!isNumber(text)) throw new InvalidArgumentError('Give a number.');
  return Number(text);
}

/** Commander turns a parser's null into an empty string, so `none` stays text until `nullable`. */
export function numberOrNone(text: string): number | 'none' {
  if (text === 'none') return text;
  if (!isNumber(text)) throw new InvalidArgumentError('Give a number, or "none".');
  return Number(text);
}

export function nullable<T>(value: T | 'none'): T | null {
  return value === 'none' ? null : value;
}
