/** What `fetch`, `view`, `shell` and `parse` share: a crawl that tries a spider on one URL and leaves no trace. */
import { DontCloseSpider } from '../../crawler/errors.js';
import { Settings } from '../../crawler/settings/settings.js';
import { type RunningCrawl, type StartOptions, startCrawl } from '../../crawler/start.js';
import type { Request } from '../../spider/http/request.js';
import { createSpider, Spider, type SpiderClass } from '../../spider/spider.js';
import { commandLineSettings, type RunFlags } from './flags.js';
import { findProject, requireProject } from './project/layout.js';
import { loadNamedSpider, loadProject, withoutSpiders } from './project/local.js';
import type { FoundSpider } from './project/spider-names.js';

export interface TrialSpider {
  /** Those that may be meant. Empty if the URL belongs to none. */
  spiders: FoundSpider[];
  settings: Record<string, unknown>;
}

/** A trial must not resume or advance a real crawl, write its feeds, or bury the answer in its log. */
const TRIAL_SETTINGS = { JOBDIR: null, FEEDS: {}, STATS_DUMP: false, LOGSTATS_INTERVAL: 0 };

class DefaultSpider extends Spider {
  name = 'default';
}

function handles({ name, spiderClass }: FoundSpider, host: string, flags: RunFlags): boolean {
  try {
    const { allowedDomains, startUrls } = createSpider(spiderClass, flags.arg);
    const domains = allowedDomains.length > 0 ? allowedDomains : startUrls.map((url) => new URL(url).hostname);
    return [name, ...domains].some((domain) => `.${host}`.endsWith(`.${domain.toLowerCase()}`));
  } catch {
    // It needs an argument that was not given, so it is not the one meant.
    return false;
  }
}

/** The spider that `--spider` names, or else those whose domains include the URL. */
export async function spidersFor(url: string | undefined, flags: RunFlags): Promise<TrialSpider> {
  if (flags.spider) {
    const { spider, settings } = await loadNamedSpider(requireProject(process.cwd()), flags.spider);
    return { spiders: [spider], settings };
  }
  const host = url && new URL(url).hostname;
  const layout = findProject(process.cwd());
  const { spiders, settings } = await loadProject(host ? layout : withoutSpiders(layout));
  return { spiders: spiders.filter((spider) => handles(spider, host!, flags)), settings };
}

/** A spider that does not load is no reason to refuse a look at a page, unless it was asked for by name. */
async function spidersIfAny(url: string | undefined, flags: RunFlags): Promise<TrialSpider> {
  try {
    return await spidersFor(url, flags);
  } catch (error) {
    if (flags.spider) throw error;
    const project = await loadProject(withoutSpiders(findProject(process.cwd())));
    console.error(`Going on without the project's spiders: ${(error as Error).message}`);
    return project;
  }
}

export function trialOptions(
  spider: SpiderClass,
  trial: TrialSpider,
  flags: RunFlags & { pipelines?: boolean },
  start: () => Request[],
): StartOptions {
  return {
    spider,
    args: flags.arg,
    projectSettings: trial.settings,
    settings: { ...TRIAL_SETTINGS, ...(!flags.pipelines && { ITEM_PIPELINES: [] }), ...commandLineSettings(flags) },
    plugins: { spiderMiddlewares: [{ processStartRequests: start }] },
  };
}

/** Starts a crawl that fetches nothing by itself and stays open, for downloads on the side. */
export async function openIdleCrawl(url: string | undefined, flags: RunFlags): Promise<RunningCrawl> {
  const trial = await spidersIfAny(url, flags);
  const spider = trial.spiders.length === 1 ? trial.spiders[0]!.spiderClass : DefaultSpider;
  const options = trialOptions(spider, trial, flags, () => []);
  const quiet = new Settings(commandLineSettings(flags)).isSet('LOG_LEVEL') ? {} : { LOG_LEVEL: 'WARNING' };
  const stayOpen = (): never => {
    throw new DontCloseSpider();
  };
  return startCrawl({
    ...options,
    settings: {
      CLOSESPIDER_TIMEOUT: 0,
      CLOSESPIDER_TIMEOUT_NO_ITEM: 0,
      CLOSESPIDER_PAGECOUNT: 0,
      CLOSESPIDER_PAGECOUNT_NO_ITEM: 0,
      ...quiet,
      ...options.settings,
    },
    plugins: { ...options.plugins, extensions: [({ signals }) => void signals.connect('spiderIdle', stayOpen)] },
  });
}
