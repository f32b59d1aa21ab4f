import { relative } from 'node:path';
import { importProject } from '../../../crawler/bundle/modules.js';
import * as dragline from '../../../index.js';
import { compile } from './compile.js';
import { filesNaming, type ProjectLayout } from './layout.js';
import { type FoundSpider, findSpiders } from './spider-names.js';

/** A project's code, evaluated in this process. */
export interface LocalProject {
  settings: Record<string, unknown>;
  spiders: FoundSpider[];
}

export async function loadProject(layout: ProjectLayout | undefined): Promise<LocalProject> {
  if (!layout || (layout.spiderFiles.length === 0 && !layout.configFile)) return { settings: {}, spiders: [] };
  const { program, entries } = await compile(layout, { exportNames: Object.keys(dragline), external: 'in-place' });
  const { settings, modules } = await importProject(program, entries, { dragline, root: layout.root });
  const files = layout.spiderFiles.map((file, index) => ({
    file: relative(layout.root, file),
    exports: modules[index]!,
  }));
  return { settings, spiders: findSpiders(files) };
}

/** The project with its settings alone. */
export function withoutSpiders(layout: ProjectLayout | undefined): ProjectLayout | undefined {
  return layout && { ...layout, spiderFiles: [] };
}

/**
 * Loads the files that declare the name, and the rest only if the spider is not among them. So a large project starts
 * as fast as a small one, and a spider that is half written stops no other.
 */
export async function loadNamedSpider(
  layout: ProjectLayout,
  name: string,
): Promise<LocalProject & { spider: FoundSpider }> {
  const likely = filesNaming(layout, name);
  let names: string[] = [];
  for (const spiderFiles of likely.length > 0 ? [likely, layout.spiderFiles] : [layout.spiderFiles]) {
    const project = await loadProject({ ...layout, spiderFiles });
    const spider = project.spiders.find((found) => found.name === name);
    if (spider) return { ...project, spider };
    names = project.spiders.map((found) => found.name);
  }
  const shown = names.length > 20 ? `${names.length} others, which \`dragline list\` shows` : names.join(', ');
  const others = shown ? `It has ${shown}.` : 'Make one with `dragline genspider NAME URL`.';
  throw new Error(`The project has no spider named ${JSON.stringify(name)}. ${others}`);
}
