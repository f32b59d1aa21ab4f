import { beforeAll, test } from 'vitest';
import { pagesOf, serve, startSite, usePlatform } from '../platform/support.js';
import { crawlPids } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { AT, CAUSES, PAGES, PROJECT } from './poison.js';

const { api } = usePlatform();
beforeAll(() => api.deploy('poison', PROJECT));

const job = (site: string, args: object, options: object = {}) => ({
  ...{ project: 'poison', spider: 'poison', tier: 'XSMALL', settings: { CALLBACK_TIMEOUT: 5 } },
  args: { site, at: AT, ...args },
  ...options,
});
const failuresOf = (id: string) => api.get(`/api/jobs/${id}/failures?format=json`);
const ended = async (wanted: object) => api.ended(await api.queue(wanted), 280_000);

test.concurrent.for(Object.entries(CAUSES))(
  'a page that sinks its job by "%s" fails alone',
  async ([way, cause], { expect, onTestFinished }) => {
    const site = await startSite(PAGES, Infinity, onTestFinished);
    const { id, status, failureCount, history } = await ended(
      job(site.url, { way }, cause === 'timeout' ? {} : { settings: {} }),
    );
    expect({ status, failureCount }, JSON.stringify(history)).toEqual({ status: 'COMPLETED', failureCount: 1 });
    expect(await failuresOf(id)).toMatchObject([{ url: `${site.url}/${AT}`, cause, status: 200 }]);
    expect(pagesOf(await api.items(id))).toEqual(site.all.filter((page) => page !== AT));
  },
);

test.concurrent('a runaway pattern is found with no CALLBACK_TIMEOUT, and a start page that crashes is set aside', async ({
  expect,
  onTestFinished,
}) => {
  const site = await startSite(10, Infinity, onTestFinished);
  const [spun, crashed] = await Promise.all([
    ended(job(site.url, { way: 'regex', at: 9 }, { settings: {} })),
    ended(job(site.url, { way: 'abort', at: 0 })),
  ]);
  expect(spun).toMatchObject({ status: 'COMPLETED', itemCount: 9, failureCount: 1 });
  expect(crashed).toMatchObject({ status: 'COMPLETED', failureCount: 1, flags: [{ code: 'nothing_succeeded' }] });
});

test.concurrent('a page that needs more memory moves its job up, and does not fail', async ({
  expect,
  onTestFinished,
}) => {
  const site = await startSite(20, Infinity, onTestFinished);
  const done = await ended(job(site.url, { way: 'large', at: 10 }, { maxTier: 'XLARGE', settings: {} }));
  expect(done).toMatchObject({ status: 'COMPLETED', itemCount: 20, failureCount: 0 });
  expect(done.tier).not.toBe('XSMALL');
});

test.concurrent('kills from outside are never held against the page that was running', async ({
  expect,
  onTestFinished,
}) => {
  const site = await startSite(20, Infinity, onTestFinished);
  let kills = 0;
  const gate = await serve(
    async (_, response) => {
      // The first end is a crash, so that the page runs alone when the kills come.
      const signal = kills === 0 ? 'SIGABRT' : 'SIGKILL';
      if (kills++ === 5) return void response.end();
      for (const pid of crawlPids(await queued)) process.kill(pid, signal);
    },
    0,
    onTestFinished,
  );
  const queued = api.queue(job(site.url, { way: 'gate', at: 10, gate }, { settings: {} }));
  const id = await queued;
  // Three ends in a row without progress rightly stop the job, which then goes on by hand.
  await until(
    async () => (await api.ended(id)).status === 'COMPLETED' || !(await api.post(`/api/jobs/${id}/resume`)),
    'it completes',
    280_000,
  );
  expect(await api.job(id)).toMatchObject({ itemCount: 20, failureCount: 0 });
  expect(kills).toBe(6);
});

test.concurrent.for(['abort', 'exit'])(
  'a job whose every page sinks it by "%s" ends in ERROR, and says so',
  async (way, { expect, onTestFinished }) => {
    const site = await startSite(PAGES, Infinity, onTestFinished);
    const done = await ended(job(site.url, { way, at: 'all' }));
    expect(done).toMatchObject({ status: 'ERROR', finishReason: 'pages_keep_sinking' });
    expect(done.error).toContain('Page after page sank the process');
    expect(done.failureCount).toBeGreaterThanOrEqual(5);
  },
);

test.concurrent('a forgotten rejection is logged with its page, and fails nothing', async ({
  expect,
  onTestFinished,
}) => {
  const site = await startSite(10, Infinity, onTestFinished);
  const done = await ended(job(site.url, { way: 'rejection', at: 1 }));
  expect(done).toMatchObject({ status: 'COMPLETED', itemCount: 10, failureCount: 0, attempt: 1 });
  expect(JSON.stringify(await api.logs(done.id))).toContain(`Unhandled rejection on <GET ${site.url}/1>`);
});
