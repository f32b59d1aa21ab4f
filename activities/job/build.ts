/** The work of a job that deploys a Scrapy project. */
import { lockProject } from '../../crawler/python/environment.js';
import { ToolError } from '../../crawler/python/tools.js';
import { PlatformError, type PlatformLink } from '../../crawler/stores/platform/link.js';
import type { Outcome } from '../../protocol/workflows.js';

/** Someone waits for the result, so a failure is told at once. The installers have retried by themselves. */
export async function buildVersion(link: PlatformLink, bundle: Uint8Array): Promise<Outcome> {
  try {
    await link.bytes('POST', 'build', await lockProject(bundle));
    return { kind: 'finished', reason: 'finished' };
  } catch (error) {
    if (error instanceof ToolError || (error instanceof PlatformError && error.kind === 'refused'))
      return { kind: 'broken', reason: 'build_failed', message: error.message };
    throw error;
  }
}
