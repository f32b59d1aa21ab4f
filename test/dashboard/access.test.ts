import { afterAll, beforeAll, expect, test } from 'vitest';
import { ADMIN_TOKEN, Platform } from '../support/platform.js';
import { bundleOf } from '../support/platform-client.js';
import { PROJECT } from './shop.js';

// Too small for any job, so that none starts.
const platform = new Platform({ LOCAL_CLUSTER_MEMORY: '64Mi' });
const { api } = platform;
let job: string;
let foreignJob: string;

beforeAll(async () => {
  const [bundle] = await Promise.all([bundleOf(PROJECT), platform.start()]);
  for (const project of ['shop', 'private']) await api.deploy(project, bundle);
  job = await api.queue({ project: 'shop', spider: 'products', env: { KEY: { value: 'open sesame', secret: true } } });
  foreignJob = await api.queue({ project: 'private', spider: 'products' });
});

afterAll(() => platform.stop());

const visit = (path: string, init: RequestInit = {}) => fetch(new URL(path, api.url), { redirect: 'manual', ...init });

function signIn(token: string, headers = {}, next = '/') {
  return visit('/sign-in', { method: 'POST', headers, body: new URLSearchParams({ token, next }) });
}

/** Calls with nothing but the cookie that signing in gave. */
async function session(token: string) {
  const cookie = (await signIn(token)).headers.get('set-cookie')!.split(';')[0]!;
  return (path: string, method = 'GET', headers = {}) => visit(path, { method, headers: { cookie, ...headers } });
}

const tokenAs = (role: string) => api.post('/api/projects/shop/tokens', { name: role, role });

test('a visitor without a session is sent to sign in, and comes back only to a page of this site', async () => {
  expect((await visit('/jobs?tag=a')).headers.get('location')).toBe('/sign-in?next=%2Fjobs%3Ftag%3Da');
  const target = async (next: string) => (await signIn(ADMIN_TOKEN, {}, next)).headers.get('location');
  expect(await target('/jobs?tag=a')).toBe('/jobs?tag=a');
  for (const next of ['//other.example', '/\\other.example', '/\t/other.example', 'https://other.example', '']) {
    expect(await target(next)).toBe('/');
  }
});

test('the cookie is HttpOnly and SameSite, holds no token, and is Secure behind HTTPS', async () => {
  const { token } = await tokenAs('viewer');
  const cookie = (await signIn(token)).headers.get('set-cookie');
  expect(cookie).toMatch(/; HttpOnly; SameSite=Lax$/);
  expect(cookie).not.toContain(token.slice(3, 20));
  expect((await signIn(token, { 'x-forwarded-proto': 'https' })).headers.get('set-cookie')).toContain('; Secure');
});

test('a wrong token gets its reason and no cookie', async () => {
  const reply = await signIn('dl_wrong');
  expect([reply.status, reply.headers.get('set-cookie')]).toEqual([401, null]);
  expect(await reply.text()).toContain('The token is unknown or revoked');
});

test("the link that `up` prints works once, and a preview's HEAD does not use it up", async () => {
  const link = (await platform.up.printed(/^ {2}Dashboard +(\S+)/m))[1]!;
  expect((await visit(link, { method: 'HEAD' })).headers.get('set-cookie')).toBeNull();
  expect((await visit(link)).headers.get('set-cookie')).toContain('HttpOnly');
  const again = await visit(link);
  expect(again.headers.get('set-cookie')).toBeNull();
  expect(await again.text()).toContain('This link works once');
});

test('a session ends with its token', async () => {
  const { token, id } = await tokenAs('developer');
  const call = await session(token);
  expect([(await call('/')).status, (await call('/api/me')).status]).toEqual([200, 200]);
  await api.ok('DELETE', `/api/projects/shop/tokens/${id}`);
  expect([(await call('/')).status, (await call('/api/me')).status]).toEqual([302, 401]);
});

test("a session gives way to a Bearer token, but not to a proxy's Basic password", async () => {
  const call = await session(ADMIN_TOKEN);
  const nameWith = async (authorization: string) =>
    ((await (await call('/api/me', 'GET', { authorization })).json()) as any).name;
  expect(await nameWith(`Bearer ${(await tokenAs('viewer')).token}`)).toBe('token viewer');
  expect(await nameWith(`Basic ${btoa('someone:for the proxy')}`)).toBe('operator');
});

test("a viewer's session is offered no action and can take none", async () => {
  const viewer = await session((await tokenAs('viewer')).token);
  const views = [
    '',
    '/spiders/products',
    '/versions',
    '/schedules',
    '/schedules/new',
    '/variables',
    '/members',
    '/settings',
  ];
  for (const path of [
    '/',
    '/jobs',
    '/jobs/new',
    `/jobs/${job}`,
    '/dispatch',
    ...views.map((view) => `/projects/shop${view}`),
  ]) {
    const reply = await viewer(path);
    expect([path, reply.status, (await reply.text()).includes('data-api')]).toEqual([path, 200, false]);
  }
  expect((await viewer('/projects/shop/webhooks')).status).toBe(403);
  expect((await viewer(`/api/jobs/${job}/stop`, 'POST')).status).toBe(403);
  const developer = await session((await tokenAs('developer')).token);
  expect(await (await developer(`/jobs/${job}`)).text()).toContain(`data-api="POST /api/jobs/${job}/stop"`);
});

test("another project's pages do not exist for a session, and its jobs are in no list", async () => {
  await api.jobWhen(foreignJob, ({ holdReason }) => holdReason?.code === 'too_large');
  const [owner, operator] = await Promise.all([session((await tokenAs('owner')).token), session(ADMIN_TOKEN)]);
  const ofJob = ['', '/items', '/requests', '/log'].map((view) => `/jobs/${foreignJob}${view}`);
  for (const path of [
    ...ofJob,
    '/projects/private',
    '/projects/private/spiders/products',
    `/jobs/new?like=${foreignJob}`,
  ]) {
    expect([path, (await owner(path)).status, (await operator(path)).status]).toEqual([path, 404, 200]);
  }
  for (const path of ['/', '/jobs']) {
    expect(await (await operator(path)).text()).toContain(foreignJob);
    expect(await (await owner(path)).text()).not.toContain(foreignJob);
  }
});

test("another site's form changes nothing, even with the cookie", async () => {
  const call = await session(ADMIN_TOKEN);
  for (const headers of [
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
    { origin: 'http://other.example' },
    { origin: 'null' },
  ]) {
    expect((await call(`/api/jobs/${job}/stop`, 'POST', headers)).status).toBe(403);
    expect((await call('/sign-out', 'POST', headers)).status).toBe(403);
    expect((await signIn(ADMIN_TOKEN, headers)).status).toBe(403);
  }
  expect((await api.job(job)).status).toBe('IN_QUEUE');
});

test('pages allow nothing inline and nothing from elsewhere, and show no secret', async () => {
  const reply = await (await session(ADMIN_TOKEN))(`/jobs/${job}`);
  const policy = reply.headers.get('content-security-policy')!;
  expect(policy).toContain("default-src 'none'");
  expect(policy).toContain("frame-ancestors 'none'");
  expect(new Set(policy.split('; ').flatMap((rule) => rule.split(' ').slice(1)))).toEqual(
    new Set(["'none'", "'self'"]),
  );
  const html = await reply.text();
  expect(html).toContain('KEY=(secret)');
  expect(html).not.toContain('open sesame');
});

test('a bad address gets a page that says what is wrong, as text', async () => {
  const call = await session(ADMIN_TOKEN);
  for (const [path, status, words] of [
    ['/jobs/%3Cb%3E', 404, 'There is no job &quot;&lt;b&gt;&quot;'],
    ['/jobs?status=DONE', 400, 'must be one of IN_QUEUE'],
    [`/jobs/${job}/items?cursor=x`, 400, 'cursor:'],
    ['/projects/shop/spiders/typo', 404, 'Its spiders: broken, products'],
    ['/nowhere', 404, 'There is no such page'],
  ] as const) {
    const reply = await call(path, 'GET', { accept: 'text/html' });
    expect([path, reply.status, reply.headers.get('content-type')]).toEqual([path, status, 'text/html; charset=UTF-8']);
    expect(await reply.text()).toContain(words);
  }
});

test('the API docs list every route of the OpenAPI document, with its fields', async () => {
  const html = await (await (await session(ADMIN_TOKEN))('/docs')).text();
  const { paths } = await api.get('/api/openapi.json');
  for (const [path, operations] of Object.entries<object>(paths)) {
    for (const method of Object.keys(operations)) {
      expect(html).toContain(`>${method.toUpperCase()}</span><span class="mono">${path}<`);
    }
  }
  expect(html).toMatch(/>maxTier<\/span> <\/td><td class="muted">TINY \| XSMALL/);
});
