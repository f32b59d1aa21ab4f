import { SITE_SPIDER } from '../../protocol/built-in.js';
import { unpackBundle } from '../../protocol/bundle.js';
import type { SpiderClass } from '../../spider/spider.js';
import { importProject, SpiderLoadError } from './modules.js';

export { SpiderLoadError };

export interface LoadedSpider {
  spiderClass: SpiderClass;
  /** The project's settings, from `dragline.config.ts`. */
  settings: Record<string, unknown>;
}

/**
 * Evaluates one spider of a bundle and the project's settings. `dragline` is the running copy's public exports.
 * The spider that Dragline itself has comes with an empty bundle.
 * Throws `BundleError` or `SpiderLoadError` when the bundle can never work.
 */
export async function loadSpider(bundle: Uint8Array, name: string, dragline: object): Promise<LoadedSpider> {
  if (bundle.length === 0 && name === SITE_SPIDER)
    return { spiderClass: (await import('../site/spider.js')).SiteSpider, settings: {} };
  const { program, spiders } = unpackBundle(bundle);
  const entry = spiders.find((spider) => spider.name === name);
  if (!entry) {
    const names = spiders.map((spider) => spider.name).join(', ');
    throw new SpiderLoadError(`The bundle has no spider named ${JSON.stringify(name)}. It has: ${names}.`);
  }
  const { settings, modules } = await importProject(program, [entry.module], { dragline });
  return { spiderClass: modules[0]![entry.export] as SpiderClass, settings };
}
