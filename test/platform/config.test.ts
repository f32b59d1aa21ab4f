import { expect, test } from 'vitest';
import { readConfig } from '../../cli/platform/config.js';

test('the defaults are the documented ones', () => {
  expect(readConfig({ DATABASE_URL: '' }, false)).toMatchObject({
    cluster: 'local',
    retryDelaySeconds: 30,
    databaseUrl: undefined,
    dispatch: { threshold: 0.95, lot: 100, startDeadlineSeconds: 30 },
    log: { format: 'json' },
  });
  expect(readConfig({ DRAGLINE_CLUSTER: 'Kubernetes' }, true).dispatch.startDeadlineSeconds).toBe(600);
});

test.each([
  ['WORKERS_CAPACITY_THRESHOLD', '95', 'above 0 and at most 1'],
  ['DISPATCH_RETRY_DELAY', '30s', 'number of seconds'],
  ['RUN_JOBS_PER_LOT', '0', 'from 1 to 2000'],
  ['DRAGLINE_CLUSTER', 'k8s', 'local, kubernetes'],
  ['LOCAL_CLUSTER_MEMORY', '8GB', 'such as 8Gi'],
  ['TEMPORAL_ADDRESS', 'http://temporal', 'HOST:PORT'],
  ['DRAGLINE_WEBHOOK_NETWORKS', '10.0.0.0/33', 'networks with commas'],
])('%s=%s is refused with what is allowed', (name, value, allowed) => {
  expect(() => readConfig({ [name]: value }, false)).toThrow(
    new RegExp(`^${name} is "${value}", but must be .*${allowed}`),
  );
});

test('all faults are told at once, and a value that may hold a password is not repeated', () => {
  const read = () => readConfig({ DATABASE_URL: 'mysql://u:hunter2@db', RUN_JOBS_PER_LOT: 'x' }, false);
  expect(read).toThrow(/RUN_JOBS_PER_LOT.*\nDATABASE_URL must be a postgres:\/\/ URL\.$/);
});
