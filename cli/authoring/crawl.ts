import { exitWhenFlushed } from './exit.js';
import { commandLineSettings, type RunFlags } from './flags.js';
import { fileLayout, findProject, requireProject } from './project/layout.js';
import { loadNamedSpider, loadProject } from './project/local.js';
import { type FoundSpider, noSpiderError } from './project/spider-names.js';
import { runInForeground } from './run.js';

async function run(
  { spiderClass }: FoundSpider,
  projectSettings: Record<string, unknown>,
  flags: RunFlags,
): Promise<void> {
  const settings = commandLineSettings(flags);
  await exitWhenFlushed(await runInForeground({ spider: spiderClass, args: flags.arg, projectSettings, settings }));
}

export async function crawl(name: string, flags: RunFlags): Promise<void> {
  if (/\.[cm]?[jt]s$/.test(name))
    throw new Error(`crawl takes a spider's name. For a file: dragline runspider ${name}`);
  const { spider, settings } = await loadNamedSpider(requireProject(process.cwd()), name);
  await run(spider, settings, flags);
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
