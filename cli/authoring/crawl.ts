import { Settings } from '../../crawler/settings/settings.js';
import type { StartOptions } from '../../crawler/start.js';
import { SITE_SPIDER } from '../../protocol/built-in.js';
import { createSpider } from '../../spider/spider.js';
import { exitWhenFlushed } from './exit.js';
import { commandLineSettings, type RunFlags } from './flags.js';
import { fileLayout, filesNaming, findProject, requireProject } from './project/layout.js';
import { loadNamedSpider, loadProject, withoutSpiders } from './project/local.js';
import { type FoundSpider, noSpiderError } from './project/spider-names.js';
import { runInForeground } from './run.js';
import type { SiteFlags } from './site.js';
import { maySupervise, supervise, takeRole, takeSinking } from './supervisor.js';

const role = takeRole();

type Runnable = Pick<FoundSpider, 'spiderClass'>;

function jobDirOf({ spiderClass }: Runnable, project: Record<string, unknown>, flags: RunFlags): string | undefined {
  const pick = (layer: { JOBDIR?: unknown } | undefined): Record<string, unknown> => ({ JOBDIR: layer?.JOBDIR });
  try {
    const own = flags.set?.JOBDIR === undefined ? createSpider(spiderClass, flags.arg).customSettings : undefined;
    return new Settings(pick(project), pick(own), pick(flags.set)).get('JOBDIR') ?? undefined;
  } catch {
    // The crawl meets the same error, and reports it.
    return undefined;
  }
}

async function run(
  spider: Runnable,
  projectSettings: Record<string, unknown>,
  flags: RunFlags,
  plugins?: StartOptions['plugins'],
): Promise<void> {
  const settings = commandLineSettings(flags);
  const jobDir = jobDirOf(spider, projectSettings, flags);
  if (jobDir !== undefined && !role && maySupervise()) return supervise(jobDir);
  if (role) process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  const options = {
    ...{ spider: spider.spiderClass, args: flags.arg, projectSettings, settings, plugins },
    sinking: jobDir === undefined ? undefined : takeSinking(jobDir),
    // Or a page that is set aside would be tried for ever.
    retriesFailed: flags.retryFailed && role !== 'again',
  };
  await exitWhenFlushed(await runInForeground(options, { jobDir: role && jobDir }));
}

export async function crawl(name: string, flags: RunFlags): Promise<void> {
  if (/\.[cm]?[jt]s$/.test(name))
    throw new Error(`crawl takes a spider's name. For a file: dragline runspider ${name}`);
  const layout = requireProject(process.cwd());
  if (name === SITE_SPIDER && filesNaming(layout, name).length === 0) {
    const [{ SiteSpider }, { settings }] = await Promise.all([
      import('./site.js'),
      loadProject(withoutSpiders(layout)),
    ]);
    return run({ spiderClass: SiteSpider }, settings, flags);
  }
  const { spider, settings } = await loadNamedSpider(layout, name);
  await run(spider, settings, flags);
}

/** It takes nothing from a project that it is run in, whose feeds and plugins are for other items. */
export async function site(url: string, given: SiteFlags): Promise<void> {
  const { SiteSpider, siteRun } = await import('./site.js');
  const { flags, plugins } = siteRun(url, given);
  await run({ spiderClass: SiteSpider }, {}, flags, plugins);
}

/** The file runs with the settings of the project that it lies in, or else of the one that the command is run in. */
export async function runspider(file: string, flags: RunFlags): Promise<void> {
  const layout = fileLayout(file);
  const configFile = (findProject(layout.root) ?? findProject(process.cwd()))?.configFile;
  const { spiders, settings } = await loadProject({ ...layout, configFile });
  if (spiders.length === 0) throw noSpiderError(file);
  const chosen = spiders.filter(({ name }) => name === (flags.spider ?? name));
  if (chosen.length !== 1) {
    throw new Error(
      `${file} has the spiders ${spiders.map(({ name }) => name).join(', ')}. Choose one with --spider NAME.`,
    );
  }
  await run(chosen[0]!, settings, flags);
}
