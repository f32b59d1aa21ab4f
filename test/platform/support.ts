import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { Platform } from '../support/platform.js';
import { bundleOf, until } from '../support/platform-client.js';

export const PROJECT = fileURLToPath(new URL('project', import.meta.url));

let built: Promise<Uint8Array> | undefined;
export function projectBundle() {
  built ??= bundleOf(PROJECT);
  return built;
}

/** One `up` for a test file, with the tests' spiders deployed as the project `shop`. */
export function usePlatform(env?: Record<string, string>, prepare?: (platform: Platform) => Promise<void>) {
  const platform = new Platform(env);
  beforeAll(async () => {
    await prepare?.(platform);
    await platform.start();
    await platform.api.deploy('shop', await projectBundle(), 'v1');
  });
  afterAll(() => platform.stop());
  return platform;
}

type Finished = typeof onTestFinished;

export async function serve(
  listener: RequestListener,
  port = 0,
  whenFinished: Finished = onTestFinished,
  host = '127.0.0.1',
) {
  const server = createServer(listener).listen(port, host);
  await once(server, 'listening');
  whenFinished(() => void server.close().closeAllConnections());
  return `http://${host}:${(server.address() as AddressInfo).port}`;
}

/** A tree of numbered pages. Those from `heldFrom` on answer only after `release`, which keeps a job midway. */
export async function startSite(pages: number, heldFrom = Infinity, whenFinished?: Finished) {
  const { promise: released, resolve: release } = deferred();
  const hits: number[] = [];
  const listener: RequestListener = async (request, response) => {
    const page = Number.parseInt(request.url!.slice(1), 10);
    if (!(page < pages)) return void response.writeHead(404).end();
    hits.push(page);
    if (page >= heldFrom) await released;
    const links = [1, 2, 3].map((step) => page * 3 + step).filter((child) => child < pages);
    // Page 0 is a start URL, which bypasses the duplicate filter, so nothing links back to it.
    const anchors = [...links, ...(page > 1 ? [1] : [])].map((target) => `<a href="/${target}">on</a>`);
    response
      .writeHead(200, { 'content-type': 'text/html' })
      .end(`<title>Page ${page}</title><h1>${page}</h1>${anchors.join('')}`);
  };
  const url = await serve(listener, 0, whenFinished);
  return {
    url,
    hits,
    release,
    all: Array.from({ length: pages }, (_, page) => page),
    job: (extra: Record<string, any> = {}) => ({
      project: 'shop',
      spider: 'walk',
      ...extra,
      args: { site: url, ...extra.args },
    }),
    reached: () => until(() => hits.length > 0),
  };
}

function deferred() {
  let resolve = () => {};
  const promise = new Promise<void>((done) => {
    resolve = done;
  });
  return { promise, resolve };
}

export const pagesOf = (items: { page: number }[]) => items.map(({ page }) => page).sort((a, b) => a - b);
export const statusesOf = (job: { history: { status: string }[] }) => job.history.map(({ status }) => status);
export const given = (items: object[], extra: object = {}) => ({
  project: 'shop',
  spider: 'given',
  args: { items },
  ...extra,
});
