import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseJson } from '../../spider/exact-json.js';

/** The values of a repeated `NAME=VALUE` flag. */
function addPair(pair: string, pairs: Record<string, string> = {}): Record<string, string> {
  const split = pair.indexOf('=');
  if (split < 1) throw new InvalidArgumentError('Write it as NAME=VALUE.');
  return { ...pairs, [pair.slice(0, split)]: pair.slice(split + 1) };
}

const addValue = (value: string, values: string[] = []): string[] => [...values, value];

function jsonObject(text: string): object {
  try {
    const value = parseJson(text);
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  } catch {
    // Refused below, like any other JSON that is no object.
  }
  throw new InvalidArgumentError(`Give a JSON object, as in '{"page": 2}'.`);
}

function positiveInteger(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of 1 or more.');
}

function withSettings(command: Command): Command {
  return command
    .option('-s, --set <name=value>', 'set a setting (may be repeated)', addPair)
    .option('-L, --loglevel <level>', 'DEBUG, INFO, WARNING, ERROR or CRITICAL')
    .option('--logfile <file>', 'write the log to a file in place of stderr')
    .option('--nolog', 'write no log');
}

function withArguments(command: Command): Command {
  return withSettings(
    command.option('-a, --arg <name=value>', 'give the spider an argument (may be repeated)', addPair),
  );
}

function withOutput(command: Command): Command {
  return withArguments(
    command
      .option('-o, --output <file>', 'append the items to FILE[:FORMAT], or - for stdout (may be repeated)', addValue)
      .option('-O, --overwrite-output <file>', 'the same, but replace the file', addValue),
  );
}

const RENDER_HELP = "run the page's scripts in a browser";

function withDownload(command: Command): Command {
  return withArguments(
    command
      .option('--spider <name>', "use this spider's settings")
      .option('--no-redirect', 'follow no redirect')
      .option('--render', RENDER_HELP),
  );
}

function registerProject(program: Command): void {
  program
    .command('startproject')
    .description('make a new project')
    .argument('<name>', 'or a path that ends in it')
    .argument('[dir]', 'its folder; by default its name')
    .action(async (name, dir) => (await import('./startproject.js')).startproject(name, dir));
  program
    .command('genspider')
    .description('make a new spider from a template')
    .argument('[name]')
    .argument('[url]', 'where it starts: a URL or a domain')
    .option('-t, --template <name>', 'basic, crawl, sitemap, xmlfeed or csvfeed', 'basic')
    .option('-l, --list', 'list the templates')
    .option('-d, --dump <template>', 'print a template')
    .option('-e, --edit', 'open the new spider in your editor')
    .option('--force', "overwrite the spider's file")
    .action(async (name, url, flags) => (await import('./genspider.js')).genspider(name, url, flags));
  program
    .command('list')
    .description("list the project's spiders")
    .action(async () => (await import('./list.js')).list());
  program
    .command('edit')
    .description('open a spider in your editor')
    .argument('<spider>')
    .action(async (name) => (await import('./edit.js')).edit(name));
}

function withRun(command: Command): Command {
  return withOutput(command)
    .option('--retry-failed', 'fetch again the pages that failed in the JOBDIR')
    .hook('preAction', async () => (await import('./supervisor.js')).superviseIfNamed(command.opts().set?.JOBDIR));
}

function registerRuns(program: Command): void {
  withRun(program.command('crawl'))
    .description('run a spider of the project')
    .argument('<spider>')
    .action(async (name, flags) => (await import('./crawl.js')).crawl(name, flags));
  withRun(program.command('runspider'))
    .description('run the spider in a file')
    .argument('<file>', 'a .ts or .js file, anywhere')
    .option('--spider <name>', 'which one, if the file has several')
    .action(async (file, flags) => (await import('./crawl.js')).runspider(file, flags));
}

function withFailedPage(command: Command): Command {
  return command
    .option('--job <id>', "take the page from this job's failures, as it was stored, and not from the site")
    .option('--platform <name>', 'with --job: a platform that `login` keeps, or "local"');
}

function registerSite(program: Command): void {
  withOutput(program.command('site'))
    .description('crawl one site into Markdown, with no spider to write')
    .argument('<url>', 'a page of the site, or its sitemap')
    .option('--folder <dir>', 'write each page as a .md file in this folder')
    .option('--include <pattern>', 'follow only URLs that match a regular expression (may be repeated)', addValue)
    .option('--exclude <pattern>', 'follow no URL that matches one (may be repeated)', addValue)
    .option('--depth <links>', 'go no further than this from the first page, and read no sitemap')
    .option('--limit <pages>', 'stop after this many pages: 1000 by default, and 0 for no limit')
    .option('--no-sitemaps', 'find pages by links alone')
    .option('--render', 'load each page in a browser')
    .action(async (url, flags) => (await import('./crawl.js')).site(url, flags));
}

function registerCheck(program: Command): void {
  withArguments(program.command('check'))
    .description("replay the spiders' recorded pages offline, and run the project's tests")
    .argument('[spiders...]', 'by default, all')
    .option('--record', 'crawl a little, and save pages with what they yield')
    .option('--count <pages>', 'with --record: how many for each callback', positiveInteger, 3)
    .addOption(new Option('--update', 'accept what the saved pages yield now').conflicts(['record', 'job']))
    .addOption(
      new Option('--live', 'fetch the pages again, to see if the site has changed').conflicts([
        'record',
        'update',
        'job',
      ]),
    )
    .option('--job <id>', "save one of this job's failed pages as a case")
    .option('--page <url>', "with --job: a failure's URL or id; by default the first that has a page")
    .option('--platform <name>', 'with --job: a platform that `login` keeps, or "local"')
    .action(async (names, flags) => (await import('./check/command.js')).check(names, flags));
}

function registerTrials(program: Command): void {
  withFailedPage(withDownload(program.command('shell')))
    .description('try selectors on a page')
    .argument('[url]', 'a URL or a file')
    .option('-c, --code <expression>', 'print the value of an expression, and exit')
    .action(async (url, flags) => (await import('./fetch.js')).shell(url, flags));
  withDownload(program.command('fetch'))
    .description('print a page as a spider gets it')
    .argument('<url>')
    .option('--headers', "print the request's and the response's headers in place of the body")
    .action(async (url, flags) => (await import('./fetch.js')).fetchPage(url, flags));
  withDownload(program.command('view'))
    .description('open a page in a browser as a spider sees it')
    .argument('<url>')
    .action(async (url, flags) => (await import('./fetch.js')).view(url, flags));
  withFailedPage(withOutput(program.command('parse')))
    .description('run a callback on a page, and print what it yields')
    .argument('[url]', "with --job, a failure's URL or id; by default the first that has a page")
    .option('--spider <name>', 'by default, the one whose domains include the URL')
    .option('-c, --callback <method>', "by default, the one that takes the spider's start pages")
    .addOption(new Option('-r, --rules', "find the callback by a CrawlSpider's rules").conflicts('callback'))
    .option('-m, --meta <json>', "the request's meta", jsonObject)
    .option('--cbkwargs <json>', "the callback's second argument", jsonObject)
    .option('-d, --depth <levels>', 'follow requests this deep', positiveInteger, 1)
    .option('--render', RENDER_HELP)
    .option('--pipelines', 'pass the items through the pipelines')
    .option('--noitems', 'print no items')
    .option('--nolinks', 'print no requests')
    .option('--nocolour', 'print no colour')
    .option('-v, --verbose', "print each level's requests, and not the last one's alone")
    .action(async (url, flags) => (await import('./parse.js')).parse(url, flags));
}

export function register(program: Command): void {
  program.commandsGroup('Writing spiders:');
  registerProject(program);
  registerRuns(program);
  registerSite(program);
  registerTrials(program);
  registerCheck(program);
  withSettings(program.command('settings'))
    .description("print the project's settings, or one of them")
    .option('--get <name>', 'print one as it is')
    .option('--getbool <name>', 'print one as true or false')
    .option('--getint <name>', 'print one as a whole number')
    .option('--getfloat <name>', 'print one as a number')
    .option('--getlist <name>', 'print one as a list')
    .action(async (flags) => (await import('./settings.js')).printSettings(flags));
  program
    .command('version')
    .description("print Dragline's version")
    .option('-v, --verbose', "add Node's, the main libraries' and the system's")
    .action(async (flags) => (await import('./version.js')).printVersion(flags));
}
