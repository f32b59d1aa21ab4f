import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { packScrapyFolder } from '../../cli/authoring/project/scrapy-folder.js';
import { tempFolder } from '../crawler/support.js';
import { ADMIN_TOKEN, crawlPids, Platform, startCommand } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { listen, PRODUCTS, STORE, startStore } from './store.js';
import { exec, folderOf, pythonTools, smallProject } from './tools.js';

const platform = new Platform();
const { api } = platform;
let tools: string;

beforeAll(async () => {
  tools = await pythonTools();
  platform.env.PATH = process.env.PATH + delimiter + tools;
  platform.env.DRAGLINE_PYTHON_CACHE = join(platform.folder, 'python');
  await platform.start();
});
afterAll(() => platform.stop());

const bundleOf = (files: Record<string, string>) => packScrapyFolder(folderOf(files)).bytes;
const versionsOf = async (project: string): Promise<any[]> =>
  (await api.get(`/api/projects/${project}/versions`)).versions;
const linesOf = (text: string): any[] =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const bySlug = (items: any[]) => items.sort((a, b) => a.slug.localeCompare(b.slug));

function scrapydDeploy(cwd: string, project: string, version: string) {
  const target = `[deploy]\nurl = ${api.url}/\nusername = any\npassword = ${ADMIN_TOKEN}\n`;
  const env = { ...process.env, HOME: folderOf({ '.scrapy.cfg': target }) };
  return exec(join(tools, 'scrapyd-deploy'), ['-p', project, '-v', version], { cwd, env });
}

const CLIENT = `
import json, sys, time
from scrapyd_api import ScrapydAPI
url, token, site = sys.argv[1:]
scrapyd = ScrapydAPI(url, auth=("any", token))
job = scrapyd.schedule("store", scrapyd.list_spiders("store")[0], site=site, jobid="first run")
while scrapyd.job_status("store", job) != "finished":
    time.sleep(0.2)
print(json.dumps(scrapyd.list_jobs("store")["finished"]))`;

test("Scrapyd's own tools deploy and run a project, whose items equal those of bare Scrapy", async () => {
  const [cwd, site] = [tempFolder(), await startStore()];
  cpSync(STORE, cwd, { recursive: true });
  const deployed = await scrapydDeploy(cwd, 'store', '1.0');
  expect(JSON.parse(deployed.stdout)).toMatchObject({ status: 'ok', version: '1.0', spiders: 1 });

  const finished = JSON.parse((await exec(join(tools, 'python'), ['-c', CLIENT, api.url, ADMIN_TOKEN, site])).stdout);
  expect(finished).toMatchObject([{ id: 'first run', log_url: '/logs/store/products/first%20run.log' }]);
  const [{ items_url, log_url }] = finished;
  await exec(join(tools, 'scrapy'), ['crawl', 'products', '-a', `site=${site}`, '-o', 'bare.jl'], { cwd });
  const bare = linesOf(readFileSync(join(cwd, 'bare.jl'), 'utf8'));
  expect(bare.filter(({ files }) => files.length === 1)).toHaveLength(PRODUCTS);
  expect(bySlug(linesOf(await api.get(items_url)))).toEqual(bySlug(bare));
  expect(readdirSync(join(platform.data, 'files/store/downloads/full'))).toEqual(
    readdirSync(join(cwd, 'downloads/full')),
  );

  expect(await api.get(log_url)).toMatch(
    /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d \[scrapy.core.engine\] INFO: Spider opened$/m,
  );
  await api.post('/api/projects', { name: 'other' });
  const stranger = api.as((await api.post('/api/projects/other/tokens', { name: 'other' })).token);
  const refused = [
    api.as(undefined).call('GET', log_url),
    stranger.call('GET', items_url),
    api.call('GET', log_url.replace('products', 'x')),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([401, 404, 404]);
});

test('an egg that names no dependencies fails scrapyd-deploy with the traceback, until a variable names them', async () => {
  const cwd = folderOf(smallProject('import slugify'));
  await expect(scrapydDeploy(cwd, 'bare', '1')).rejects.toMatchObject({
    code: 1,
    stdout: expect.stringContaining("ModuleNotFoundError: No module named 'slugify'"),
  });
  expect(await versionsOf('bare')).toEqual([]);
  await api.ok('PUT', '/api/projects/bare/env/PYTHON_REQUIREMENTS', { value: 'python-slugify' });
  for (const version of ['1.10', '1.9']) await scrapydDeploy(cwd, 'bare', version);
  expect(await versionsOf('bare')).toMatchObject([{ name: '1.10', active: true, spiders: ['small'] }, { name: '1.9' }]);
});

test('`dragline deploy` works anywhere in a project, and a failed one says why and leaves the active version', async () => {
  const root = folderOf({ ...smallProject(), 'requirements.txt': 'scrapy==2.11.2' }, join(tempFolder(), 'old'));
  const env = { DRAGLINE_URL: api.url, DRAGLINE_TOKEN: ADMIN_TOKEN };
  const deploy = (version: string) => startCommand(join(root, 'small'), ['deploy', '--version', version], env).done;
  expect(await deploy('good')).toMatchObject({ code: 0, stdout: 'Deployed version good of project old: small\n' });
  expect(await deploy('good')).toMatchObject({ code: 0, stderr: '' });

  folderOf({ 'requirements.txt': 'scrapy==2.11.99' }, root);
  expect(await deploy('good')).toMatchObject({ code: 1, stderr: expect.stringContaining('with other code') });
  expect(await deploy('bad')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/from requirements.txt cannot be installed. uv said:.*scrapy==2.11.99/s),
  });
  const requirements = expect.arrayContaining(['scrapy==2.11.2', 'w3lib==2.2.1']);
  expect(await versionsOf('old')).toMatchObject([{ name: 'good', active: true, python: { requirements } }]);
});

test('a build survives a kill, and does not displace a version that was deployed after it', async () => {
  let [asked, isHeld] = [0, true];
  const gate = await listen(async (_, response) => {
    asked++;
    await until(() => !isHeld);
    response.end();
  });
  onTestFinished(() => {
    isHeld = false;
  });
  const slow = bundleOf(smallProject(`import urllib.request; urllib.request.urlopen("${gate}")`));
  const { job } = await api.post('/api/projects/race/versions?name=slow&wait=false', slow);
  await until(() => asked === 1);
  process.kill(crawlPids(job)[0]!, 'SIGKILL');
  await until(() => asked === 2);
  await api.deploy('race', bundleOf(smallProject()), 'later');
  isHeld = false;
  expect(await api.ended(job)).toMatchObject({ status: 'COMPLETED', attempt: 2, version: 'slow' });
  expect(await versionsOf('race')).toMatchObject([{ name: 'later', active: true }, { name: 'slow' }]);
});

test('a Scrapy version refuses several workers, however they are asked for', async () => {
  const ported = `import { Spider } from 'dragline'; export default class extends Spider { name = 'small'; }`;
  await api.deploy('lone', { 'spiders/small.ts': ported }, 'ported');
  await api.deploy('lone', bundleOf(smallProject()), 'python');
  await api.ok('PATCH', '/api/projects/lone', { maxRunningJobs: 0 });
  const job = { project: 'lone', spider: 'small' };
  const [python, shared] = [await api.queue(job), await api.queue({ ...job, version: 'ported', workers: 2 })];
  for (const id of [python, shared]) await api.post(`/api/jobs/${id}/stop`);
  const schedules = '/api/projects/lone/schedules';
  await api.post(schedules, { name: 'one', spider: 'small', cron: '0 0 1 1 *' });
  const replies = [
    await api.call('POST', '/api/jobs', { ...job, workers: 2 }),
    await api.call('PATCH', `/api/jobs/${python}`, { workers: 2 }),
    await api.call('POST', `/api/jobs/${python}/resume`, { workers: 2 }),
    await api.call('POST', `/api/jobs/${shared}/resume`, { version: 'python' }),
    await api.call('POST', schedules, { name: 'two', spider: 'small', cron: '0 0 1 1 *', workers: 2 }),
    await api.call('PATCH', `${schedules}/one`, { workers: 2 }),
  ];
  expect(replies.map(({ body }) => body.detail)).toEqual(
    replies.map(() => expect.stringContaining('is a Scrapy project, which cannot have 2 workers')),
  );
  expect((await api.job(python)).workers).toBe(1);
});

test("a build takes a tier that its project's memory limit allows", async () => {
  await api.post('/api/projects', { name: 'modest' });
  await api.ok('PATCH', '/api/projects/modest', { maxMemory: '512Mi' });
  await api.deploy('modest', bundleOf(smallProject()));
  const { jobs } = await api.get('/api/jobs?project=modest');
  expect(jobs).toMatchObject([{ spider: 'dragline.build', tier: 'SMALL', status: 'COMPLETED' }]);
});

test('a machine with no Python says what to install', async () => {
  await api.post('/api/projects', { name: 'lacking' });
  await api.ok('PUT', '/api/projects/lacking/env/PATH', { value: tempFolder() });
  const { status, body } = await api.call('POST', '/api/projects/lacking/versions', bundleOf(smallProject()));
  expect([status, body.detail]).toEqual([422, expect.stringMatching(/needs Python 3.*apt install.*--target python/)]);
});
