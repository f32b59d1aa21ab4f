import { existsSync, truncateSync } from 'node:fs';
import { Settings } from '../../crawler/settings/settings.js';
import type { StartOptions } from '../../crawler/start.js';
import { SITE_SPIDER } from '../../protocol/built-in.js';
import { createSpider } from '../../spider/spider.js';
import { describeError } from '../errors.js';
import { exitWhenFlushed } from './exit.js';
import { commandLineSettings, type RunFlags } from './flags.js';
import { fileLayout, filesNaming, findProject, requireProject } from './project/layout.js';
import { loadNamedSpider, loadProject, withoutSpiders } from './project/local.js';
import { type FoundSpider, noSpiderError } from './project/spider-names.js';
import { runInForeground } from './run.js';
import { type SeatInfo, takeSeat, tellEnd } from './seat.js';
import type { SiteFlags } from './site.js';
import { maySupervise, sinkingFile, supervise, takeRole, takeSinking } from './supervisor.js';

const role = takeRole();
const seat = takeSeat();

type Runnable = Pick<FoundSpider, 'spiderClass'>;

/** The settings that decide which processes run the crawl. */
function processSettings({ spiderClass }: Runnable, project: Record<string, unknown>, flags: RunFlags): Settings {
  const pick = (layer: object = {}): Record<string, unknown> =>
    Object.fromEntries(
      Object.entries(layer).filter(([name]) => /^(?:JOBDIR|WORKERS|LOG_FILE(?:_APPEND)?)$/.test(name)),
    );
  try {
    const own = createSpider(spiderClass, flags.arg).customSettings;
    return new Settings(pick(project), pick(own), pick(commandLineSettings(flags)));
  } catch {
    // The crawl meets the same error, and reports it.
    return new Settings();
  }
}

async function work(options: StartOptions, { seat, folder }: SeatInfo): Promise<number> {
  const { WorkerStore } = await import('../../crawler/crew/local/worker-store.js');
  const file = sinkingFile(folder, seat);
  const settings = { ...options.settings, LOG_FILE_APPEND: true };
  try {
    return await runInForeground(
      { ...options, settings, store: new WorkerStore(), sinking: takeSinking(file) },
      { file },
    );
  } catch (error) {
    // Every worker may fail alike, and their parent says it once.
    await tellEnd({ ends: 'itself', error: describeError(error, Boolean(process.env.DRAGLINE_DEBUG)) });
    return 1;
  }
}

async function run(
  spider: Runnable,
  projectSettings: Record<string, unknown>,
  flags: RunFlags,
  plugins?: StartOptions['plugins'],
): Promise<void> {
  const options = {
    spider: spider.spiderClass,
    args: flags.arg,
    projectSettings,
    settings: commandLineSettings(flags),
    plugins,
  };
  if (role || seat) process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  if (seat) return exitWhenFlushed(await work(options, seat));
  const settings = processSettings(spider, projectSettings, flags);
  const [jobDir, workers] = [settings.get('JOBDIR') ?? undefined, settings.get('WORKERS')];
  // Or a page that is set aside would be tried for ever.
  const retriesFailed = Boolean(flags.retryFailed) && role !== 'again';
  if (workers > 1 && (jobDir !== undefined || !retriesFailed)) {
    const logFile = settings.get('LOG_FILE');
    if (logFile !== null && !settings.get('LOG_FILE_APPEND') && existsSync(logFile)) truncateSync(logFile);
    return exitWhenFlushed(await (await import('./crew.js')).runCrew({ workers, jobDir, retriesFailed }));
  }
  if (jobDir !== undefined && !role && maySupervise()) return supervise(jobDir);
  const file = jobDir && sinkingFile(jobDir);
  const sinking = file ? takeSinking(file) : undefined;
  await exitWhenFlushed(await runInForeground({ ...options, sinking, retriesFailed }, { file: role && file }));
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
