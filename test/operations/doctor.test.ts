import { afterAll, beforeAll, expect, test } from 'vitest';
import { Platform } from '../support/platform.js';

const platform = new Platform();
beforeAll(async () => void (await platform.start()));
afterAll(() => platform.stop());

async function doctor(flags: string[], env = {}) {
  const { code, stdout, stderr } = await platform.cli(['doctor', '--json', ...flags], { env });
  expect(stderr).toBe('');
  const findings: any[] = JSON.parse(stdout).findings.filter(({ status }: any) => status !== 'warning');
  const texts = findings.map(({ check, status, message, remedy }) => [check, `${status}: ${message} ${remedy}`]);
  return { code, stdout, ...Object.fromEntries(texts) };
}

/** What a separate `api` and `worker` would be given. */
const variables = () => ({
  DATABASE_URL: platform.databaseUrl,
  TEMPORAL_ADDRESS: platform.temporalAddress,
  DRAGLINE_JOB_API_URL: platform.api.url,
});

test('a sound `up` passes every check, and keeps nothing of the job', async () => {
  const { code, stdout } = await platform.cli(['doctor']);
  const passed = [...stdout.matchAll(/^ok +(\w+)/gm)].map(([, check]) => check).filter((check) => check !== 'disk');
  expect(passed, stdout).toEqual(['configuration', 'database', 'temporal', 'api', 'worker', 'nodes', 'job']);
  expect(code).toBe(0);
  expect((await platform.api.get('/api/projects')).projects).toEqual([]);
});

test('each fault is found in one run, with its remedy and without its secret', async () => {
  const found = await doctor(['--data', 'elsewhere'], {
    ...variables(),
    DATABASE_URL: platform.databaseUrl.replace('@', 'misspelt@'),
    TEMPORAL_NAMESPACE: 'absent',
    DRAGLINE_SECRET_KEY: 'k'.repeat(64),
    DRAGLINE_TOKEN: 'misspelt',
  });
  expect(found).toMatchObject({
    code: 1,
    database: expect.stringMatching(/^fault: .*Correct the user and the password/),
    temporal: expect.stringMatching(/^fault: .*namespace create --namespace absent/),
    api: expect.stringMatching(/^fault: The API refuses the token/),
    job: expect.stringMatching(/^skipped/),
  });
  expect(found.stdout).not.toContain('misspelt');
});

test("a key that is not the database's is a fault", async () => {
  expect(await doctor(['--no-job'], { DRAGLINE_SECRET_KEY: 'k'.repeat(64) })).toMatchObject({
    code: 1,
    database: expect.stringMatching(/^fault: DRAGLINE_SECRET_KEY/),
    nodes: expect.stringMatching(/^ok/),
  });
});

test('a job that cannot start is a fault with the reason, and is not left in the queue', async () => {
  await platform.up.end();
  expect((await doctor([])).configuration).toMatch(/^fault: No `dragline up` runs in/);

  platform.env.LOCAL_CLUSTER_MEMORY = '32Mi';
  await platform.start();
  expect(await doctor(['--platform', 'local'])).toMatchObject({
    code: 1,
    database: expect.stringMatching(/^skipped/),
    job: expect.stringMatching(/^fault: The job cannot start. TINY needs .* add a larger node/),
  });
  expect((await platform.api.get('/api/projects')).projects).toEqual([]);
});
