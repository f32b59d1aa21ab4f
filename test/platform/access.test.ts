import { beforeAll, describe, expect, test } from 'vitest';
import { Keyring } from '../../db/access/keyring.js';
import { connect, rows } from '../../db/database.js';
import type { Api } from '../support/platform-client.js';
import { given, projectBundle, startSite, usePlatform } from './support.js';

const SECRET_KEY = 'the secret key of the tests';
const platform = usePlatform({ DRAGLINE_SECRET_KEY: SECRET_KEY, DRAGLINE_WEBHOOK_NETWORKS: '127.0.0.1' });
const { api } = platform;

const tokenFor = async (project: string, grant: object) =>
  api.as((await api.post(`/api/projects/${project}/tokens`, { name: 't', ...grant })).token);

/** What no token, the project's viewer, another project's owner and a live attempt get. */
const GETS = {
  open: [200, 200, 200, 200],
  anyToken: [401, 200, 200, 403],
  read: [401, 200, 404, 403],
  write: [401, 403, 404, 403],
  operator: [401, 403, 403, 403],
};

function expected(route: string): (number | string)[] {
  const exceptions: Record<string, (number | string)[]> = {
    'POST /api/dispatch': [401, 403, 202, 403],
    'POST /api/projects': GETS.operator,
    'GET /api/activity': GETS.operator,
    'GET /api/projects/{project}/webhooks': GETS.write,
    'GET /api/projects/{project}/webhooks/{webhook}/deliveries': GETS.write,
    'DELETE /api/projects/{project}/tokens/{token}': [401, 404, 404, 403],
    'GET /daemonstatus.json': [401, 'ok', 'ok', 403],
    'GET /listprojects.json': [401, 'ok', 'ok', 403],
    'GET /listversions.json': [401, 'ok', 'ok', 403],
    'POST /addversion.json': [401, 403, 'error', 403],
  };
  const [method, path] = route.split(' ') as [string, string];
  if (route in exceptions) return exceptions[route]!;
  if (/^\/(healthz|readyz|metrics|api\/openapi.json)$/.test(path)) return GETS.open;
  if (path.endsWith('.json')) return [401, method === 'GET' ? 'ok' : 403, 'error', 403];
  if (path.startsWith('/api/attempt/')) return [401, 403, 403, 'let in'];
  if (path.startsWith('/api/users') || path.startsWith('/api/hosts')) return GETS.operator;
  if (method !== 'GET') return GETS.write;
  return path.includes('{') ? GETS.read : GETS.anyToken;
}

describe('every route of the OpenAPI document', () => {
  let viewer: Api;
  let stranger: Api;
  let values: Record<string, string>;

  beforeAll(async () => {
    await api.deploy('other', await projectBundle());
    [viewer, stranger] = await Promise.all([
      tokenFor('shop', { role: 'viewer' }),
      tokenFor('other', { role: 'owner' }),
    ]);
    await api.ok('PUT', '/api/projects/shop/members/member-1', { role: 'owner' });
    await api.ok('PUT', '/api/projects/shop/env/NAME', { value: 'value' });
    await api.post('/api/projects/shop/schedules', { name: 'nightly', spider: 'given', cron: '@yearly' });
    const hook = await api.post('/api/projects/shop/webhooks', { url: api.url, events: ['job.flagged'] });
    const token = await api.post('/api/projects/shop/tokens', { name: 'kept' });
    const { id } = await api.run(given([{ a: 1 }, 'no item' as any]));
    values = {
      id,
      project: 'shop',
      failure: '1',
      version: 'v1',
      spider: 'given',
      schedule: 'nightly',
      name: 'NAME',
      user: 'member-1',
      webhook: hook.id,
      token: token.id,
    };
  });

  function bodyFor(route: string) {
    if (route === 'POST /api/jobs') return given([]);
    if (route === 'POST /api/projects') return { name: 'new' };
    if (route === 'POST /api/users/{user}/tokens') return { name: 'new' };
    if (route !== 'POST /addversion.json') return undefined;
    const form = new FormData();
    form.set('egg', new Blob(['']));
    return form;
  }

  test('gives each kind of caller what it should', async () => {
    const site = await startSite(1, 0);
    const running = await api.queue(site.job());
    await site.reached();
    const attempt = api.as(new Keyring(SECRET_KEY).attemptToken({ jobId: running, attempt: 1 }));
    const { paths } = await api.get('/api/openapi.json');
    const routes = Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods as object).map((method) => `${method.toUpperCase()} ${path}`),
    );
    expect(routes.length).toBeGreaterThan(80);

    const got: Record<string, unknown[]> = {};
    for (const route of routes) {
      const [method, template] = route.split(' ') as [string, string];
      const isScrapyd = /^\/\w+\.json$/.test(template);
      const query = isScrapyd ? `?project=shop&version=v1&spider=given&job=${values.id}` : '';
      const path = template.replace(/{(\w+)}/g, (_, name) => values[name]!) + query;
      got[route] = [];
      for (const caller of [api.as(undefined), viewer, stranger, attempt]) {
        const { status, body } = await caller.call(method, path, bodyFor(route));
        const isLetIn = template.startsWith('/api/attempt/') && [200, 400, 409].includes(status);
        got[route].push(isLetIn ? 'let in' : isScrapyd && status === 200 ? body.status : status);
      }
    }
    expect(got).toEqual(Object.fromEntries(routes.map((route) => [route, expected(route)])));

    await api.post(`/api/jobs/${running}/stop`);
    expect((await attempt.call('GET', '/api/attempt/bundle')).status).toBe(401);
  });

  test("shows another project's caller nothing of this one", async () => {
    const lists = [
      '/api/jobs',
      '/api/queue',
      '/api/projects',
      '/api/dispatch/cycles',
      '/listjobs.json',
      '/listprojects.json',
      '/listversions.json?project=shop',
      '/metrics',
    ];
    for (const path of lists)
      expect((await stranger.call('GET', path)).text).not.toMatch(new RegExp(`shop|"v1"|${values.id}`));
    expect((await viewer.call('GET', '/api/dispatch/cycles')).text).toContain(values.id);
  });
});

describe('a token', () => {
  test("follows its user's role, is stored only as a hash, and ends when revoked or when its user leaves", async () => {
    await api.ok('PUT', '/api/projects/shop/members/member-2', { role: 'developer' });
    const { id, token } = await api.post('/api/projects/shop/tokens', { name: 'laptop', user: 'member-2' });
    const [member, second] = [api.as(token), await tokenFor('shop', { user: 'member-2' })];
    const [job] = (await member.get('/api/jobs')).jobs;
    expect((await member.call('PATCH', `/api/jobs/${job.id}`, { retentionDays: 0 })).status).toBe(403);
    await member.ok('PUT', '/api/projects/shop/env/BY_MEMBER', { value: '1' });
    expect((await api.get('/api/projects/shop/activity?limit=1')).activity).toMatchObject([
      { actor: 'member-2', action: 'variable.set', subject: 'BY_MEMBER' },
    ]);

    const { db, close } = connect(platform.databaseUrl);
    const stored =
      JSON.stringify(await rows(db, 'select * from tokens' as any)) +
      JSON.stringify(await api.get('/api/projects/shop/tokens'));
    await close();
    expect(stored).toContain('laptop');
    expect(stored).not.toContain(token.slice(3));

    await api.ok('PUT', '/api/projects/shop/members/member-2', { role: 'viewer' });
    expect((await member.call('DELETE', '/api/projects/shop/env/BY_MEMBER')).body.detail).toBe(
      'This needs the role developer in project shop, and this token has viewer.',
    );
    await member.ok('DELETE', `/api/projects/shop/tokens/${id}`);
    expect([(await member.call('GET', '/api/me')).status, (await second.call('GET', '/api/me')).status]).toEqual([
      401, 200,
    ]);
    await api.ok('DELETE', '/api/projects/shop/members/member-2');
    expect((await second.call('GET', '/api/me')).status).toBe(401);
  });

  test('of an admin grants no more than it has, and leaves the shares of the cluster to the operator', async () => {
    const admin = await tokenFor('shop', { role: 'admin' });
    const refused = await Promise.all([
      admin.call('POST', '/api/projects/shop/tokens', { name: 'up', role: 'owner' }),
      admin.call('POST', '/api/projects/shop/tokens', { name: 'up', user: 'member-1', role: 'viewer' }),
      admin.call('PUT', '/api/projects/shop/members/member-3', { role: 'owner' }),
      admin.call('PUT', '/api/projects/shop/members/member-1', { role: 'viewer' }),
      admin.call('PATCH', '/api/projects/shop', { maxRunningJobs: 100 }),
      admin.call('DELETE', '/api/projects/shop'),
    ]);
    expect(refused.map(({ status }) => status)).toEqual([403, 403, 403, 403, 403, 403]);
    expect((await api.call('DELETE', '/api/projects/shop/members/member-1')).body.detail).toContain('only owner');
  });

  test("with a lower role cannot revoke its user's stronger one", async () => {
    const { id } = await api.post('/api/projects/shop/tokens', { name: 'strong', user: 'member-1' });
    const weak = await tokenFor('shop', { user: 'member-1', role: 'viewer' });
    expect((await weak.call('DELETE', `/api/projects/shop/tokens/${id}`)).status).toBe(403);
  });

  test('of a user creates projects, which that user then owns', async () => {
    await api.post('/api/users', { name: 'member-4' });
    const user = api.as((await api.post('/api/users/member-4/tokens', { name: 'all' })).token);
    await user.deploy('own', await projectBundle());
    expect((await user.get('/api/projects')).projects).toMatchObject([{ name: 'own', role: 'owner' }]);
    expect((await user.call('POST', '/api/projects/shop/versions', await projectBundle())).status).toBe(404);
  });

  test("changes nothing from another site's page", async () => {
    expect((await api.call('POST', '/api/dispatch', undefined, { origin: 'http://elsewhere.example' })).status).toBe(
      403,
    );
  });
});
