import { describe, expect, it } from 'vitest';
import { clusterAnswering, created, forbidden, list, NAME, NOT_FOUND, ours, SPEC, status } from './api-server.js';

const GET_JOB = `GET jobs/${NAME}`;
const EXISTS = status(409, 'AlreadyExists', `jobs.batch "${NAME}" already exists`);
const QUOTA = status(
  403,
  'Forbidden',
  `jobs.batch "${NAME}" is forbidden: exceeded quota: few, requested: count/jobs.batch=1`,
);
const DELETING = { deletionTimestamp: '2026-01-02T03:05:00Z' };
const containers = [{ name: 'crawl', envFrom: [{ secretRef: { name: `${NAME}-first` } }] }];
const existing = (metadata = {}) => ours(NAME, { metadata, spec: { template: { spec: { containers } } } });

describe('creating a job', () => {
  async function objectsFor(spec = SPEC, variables = {}) {
    const { cluster, calls } = await clusterAnswering({ 'POST jobs': created, 'POST secrets': created }, variables);
    await cluster.createJob(spec);
    const [job, secret] = calls.map(({ body }) => body);
    return { job, secret, pod: job.spec.template.spec };
  }

  it("makes a restricted pod of its tier's size, whose secrets are in a Secret that the Job owns", async () => {
    const { job, secret, pod } = await objectsFor();
    expect(job.spec).toMatchObject({ backoffLimit: 0, ttlSecondsAfterFinished: 3600 });
    expect(pod).toMatchObject({
      restartPolicy: 'Never',
      automountServiceAccountToken: false,
      nodeSelector: { role: 'bitmaker-worker' },
      securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
    });
    expect(pod.containers[0]).toMatchObject({
      image: 'dragline:1',
      resources: { requests: { cpu: '512m', memory: '1152Mi' }, limits: { cpu: '1024m', memory: '1536Mi' } },
      securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
      envFrom: [{ secretRef: { name: secret.metadata.name } }],
    });
    expect(pod.containers[0].env).toContainEqual({ name: 'MEMUSAGE_LIMIT_MB', value: '1305' });
    expect(JSON.stringify(job)).not.toMatch(/the-token|the-key/);
    expect(secret.stringData).toEqual({ DRAGLINE_JOB_TOKEN: 'the-token', TEMPORAL_API_KEY: 'the-key' });
    expect(secret.metadata.ownerReferences).toEqual([
      { apiVersion: 'batch/v1', kind: 'Job', name: NAME, uid: 'new-uid' },
    ]);
  });

  it("follows the operator's options and the project's image", async () => {
    const { job, pod } = await objectsFor(
      { ...SPEC, image: 'shop:2' },
      {
        DRAGLINE_NAMESPACE: 'other',
        DEDICATED_SPIDER_NODES: 'False',
        DRAGLINE_JOB_TOLERATIONS: 'spot',
        DRAGLINE_JOB_PULL_SECRETS: 'a, b',
        DRAGLINE_JOB_ANNOTATIONS: '{"sidecar.istio.io/inject": "false"}',
      },
    );
    expect(job.metadata.namespace).toBe('other');
    expect(job.spec.template.metadata.annotations['sidecar.istio.io/inject']).toBe('false');
    expect(pod).not.toHaveProperty('nodeSelector');
    expect(pod).toMatchObject({
      tolerations: [{ key: 'spot', operator: 'Exists' }],
      imagePullSecrets: [{ name: 'a' }, { name: 'b' }],
      containers: [{ image: 'shop:2' }],
    });
  });

  it("turns any spider's name into a valid label, and keeps the name itself in an annotation", async () => {
    const spider = `_Bücher & ${'x'.repeat(52)} more`;
    const { labels, annotations } = (await objectsFor({ ...SPEC, spider })).job.spec.template.metadata;
    expect(labels['dragline/spider']).toMatch(/^B-cher-x[\w.-]{0,54}[a-z]$/);
    expect(annotations['dragline/spider']).toBe(spider);
  });

  it.each([
    ['a 409', [EXISTS]],
    ['an answer that was lost', [(_, response) => void response.destroy(), EXISTS]],
    [
      'a race for the quota',
      [status(409, 'Conflict', 'Operation cannot be fulfilled on resourcequotas "few"'), EXISTS],
    ],
    ['a full quota', [QUOTA]],
  ])('adopts its own Job after %s, and gives it the Secret that it waits for', async (_, answers) => {
    const taken = status(409, 'AlreadyExists', 'secrets "first" already exists');
    const { cluster, callsTo } = await clusterAnswering({
      'POST jobs': answers,
      [GET_JOB]: existing(),
      'POST secrets': [created, taken],
    });
    await cluster.createJob(SPEC);
    await cluster.createJob(SPEC);
    expect(callsTo('POST secrets')[0].body.metadata).toMatchObject({
      name: `${NAME}-first`,
      ownerReferences: [{ uid: `uid-${NAME}` }],
    });
  });

  it('waits for a namesake that is being deleted', async () => {
    const script = {
      'POST jobs': [EXISTS, EXISTS, created],
      [GET_JOB]: [existing(DELETING), NOT_FOUND],
      'POST secrets': created,
    };
    const { cluster, callsTo } = await clusterAnswering(script);
    await cluster.createJob(SPEC);
    expect(callsTo('POST secrets')).toMatchObject([{ body: { metadata: { ownerReferences: [{ uid: 'new-uid' }] } } }]);
  });

  it.each([
    [EXISTS, existing({ labels: {} }), 'name_taken', /not this installation's.*Delete that Job/],
    [QUOTA, NOT_FOUND, 'quota', /exceeded quota: few.*Raise the ResourceQuota/],
    [status(404, 'NotFound', 'namespaces "crawl" not found'), NOT_FOUND, 'invalid', /Create the namespace/],
    [
      status(422, 'Invalid', 'Job.batch is invalid: spec.template: Invalid value'),
      NOT_FOUND,
      'invalid',
      /Invalid value/,
    ],
    [forbidden('create', 'jobs'), NOT_FOUND, 'forbidden', /Grant the worker "create" on "jobs" with a Role/],
  ])('says why it cannot, and sends no token (%#)', async (refusal, found, code, message) => {
    const { cluster, callsTo } = await clusterAnswering({ 'POST jobs': refusal, [GET_JOB]: found });
    await expect(cluster.createJob(SPEC)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
    expect(callsTo('POST secrets')).toEqual([]);
  });
});

describe('deleting a job', () => {
  it('gives its pod a short grace, orphans nothing, and spares a later namesake', async () => {
    const replaced = status(409, 'Conflict', 'Precondition failed: UID in precondition: a, UID in object meta: b');
    const script = {
      [GET_JOB]: existing(),
      'GET pods': list([ours('pod')]),
      'DELETE pods/pod': NOT_FOUND,
      [`DELETE jobs/${NAME}`]: replaced,
    };
    const { cluster, calls } = await clusterAnswering(script);
    await cluster.deleteJob(NAME);
    expect(calls.slice(2).map(({ body }) => body)).toEqual([
      { gracePeriodSeconds: 2, preconditions: { uid: 'uid-pod' } },
      { propagationPolicy: 'Background', preconditions: { uid: `uid-${NAME}` } },
    ]);
  });
});

describe('inspecting a job', () => {
  const podWith = (phase: string, state?: object, more = {}, metadata = {}) =>
    ours('pod', { metadata, status: { phase, containerStatuses: state && [{ name: 'crawl', state }], ...more } });
  const ended = (exitCode: number, reason = 'Error', message?: string) => ({
    terminated: { exitCode, reason, message },
  });
  const exit = (text: string, flags = {}) => ({
    phase: 'exited',
    oomKilled: false,
    disrupted: false,
    message: expect.stringContaining(text),
    ...flags,
  });
  const pending = (code: string, text: string) => ({
    phase: 'pending',
    reason: { code, message: expect.stringContaining(text) },
  });
  const disrupted = { disrupted: true };
  const preempted = { conditions: [{ type: 'DisruptionTarget', status: 'True', reason: 'PreemptionByScheduler' }] };
  const unschedulable = {
    conditions: [
      { type: 'PodScheduled', status: 'False', reason: 'Unschedulable', message: '0/3 nodes are available' },
    ],
  };
  const evicted = (message: string) => ({ reason: 'Evicted', message });

  async function inspect(pods: object[], job: object = existing(), events: object = list([])) {
    const { cluster } = await clusterAnswering({ 'GET pods': list(pods), [GET_JOB]: job, 'GET events': events });
    return cluster.inspectJob(NAME);
  }

  it.each([
    ['runs', podWith('Running', { running: {} }), { phase: 'running' }],
    ['is being drained', podWith('Running', { running: {} }, preempted, DELETING), { phase: 'running' }],
    ['has no node', podWith('Pending', undefined, unschedulable), pending('unschedulable', '0/3 nodes')],
    [
      'has a bad image',
      podWith('Pending', { waiting: { reason: 'ErrImagePull', message: 'not found' } }),
      pending('image_pull', 'ErrImagePull: not found'),
    ],
    [
      'lacks its Secret',
      podWith('Pending', {
        waiting: { reason: 'CreateContainerConfigError', message: `secret "${NAME}-first" not found` },
      }),
      pending('job_incomplete', 'token'),
    ],
    ['succeeded', podWith('Succeeded', ended(0, 'Completed')), exit('code 0', { exitCode: 0 })],
    ['crashed', podWith('Failed', ended(1, 'Error', 'TypeError: boom')), exit('TypeError: boom', { exitCode: 1 })],
    [
      'could not start',
      podWith('Failed', ended(128, 'StartError', 'exec: "node": not found')),
      exit('could not start: exec'),
    ],
    ['was OOM-killed', podWith('Failed', ended(137, 'OOMKilled')), exit('OOMKilled', { oomKilled: true })],
    ['was preempted', podWith('Failed', ended(137), preempted, DELETING), exit('PreemptionByScheduler', disrupted)],
    ['was deleted', podWith('Running', ended(137), {}, DELETING), exit('deleted', disrupted)],
    ['was deleted before it ran', podWith('Pending', undefined, {}, DELETING), exit('deleted', disrupted)],
    [
      'was evicted',
      podWith('Failed', ended(137), evicted('The node was low on resource: memory.')),
      exit('low on resource', disrupted),
    ],
    [
      'filled its disk',
      podWith(
        'Failed',
        ended(137),
        evicted('Pod ephemeral local storage usage exceeds the total limit of containers 1Gi.'),
      ),
      exit('storage'),
    ],
    [
      'was turned away by its node',
      podWith('Failed', undefined, { reason: 'OutOfmemory' }),
      exit('OutOfmemory', disrupted),
    ],
    ['was lost in a reboot', podWith('Failed', ended(255, 'Unknown')), exit('lost', disrupted)],
  ])('reads a pod that %s', async (_, pod, state) => {
    expect(await inspect([pod])).toMatchObject(state);
  });

  it('tells a pod that is gone from one that is still to come', async () => {
    expect(await inspect([])).toEqual({ phase: 'pending' });
    expect(await inspect([], { ...existing(), status: { failed: 1 } })).toMatchObject(exit('deleted', disrupted));
  });

  it('calls a deleted job missing only once its pod has ended', async () => {
    expect(await inspect([podWith('Running', { running: {} }, {}, DELETING)], NOT_FOUND)).toEqual({ phase: 'running' });
    expect(await inspect([podWith('Failed', ended(143), {}, DELETING)], NOT_FOUND)).toEqual({ phase: 'missing' });
  });

  it('takes the reason from the newest warning when the status gives none', async () => {
    const refusal = (lastTimestamp: string, why: string) => ({
      reason: 'FailedCreate',
      lastTimestamp,
      message: `Error creating: pods "x-1" is forbidden: ${why}`,
    });
    const events = list([
      refusal('2026-01-02T03:05:00Z', 'exceeded quota: tight'),
      refusal('2026-01-02T03:04:00Z', 'older'),
    ]);
    expect(await inspect([], existing(), events)).toEqual(pending('quota', 'refuses the pod: exceeded quota: tight'));
    const creating = podWith('Pending', { waiting: { reason: 'ContainerCreating' } });
    const sandbox = list([{ reason: 'FailedCreatePodSandBox', message: 'no IP addresses available' }]);
    expect(await inspect([creating], existing(), sandbox)).toEqual(pending('pod_not_started', 'no IP addresses'));
  });

  it('does not fail because events cannot be read', async () => {
    expect(await inspect([], existing(), status(503, 'ServiceUnavailable', 'busy'))).toEqual({ phase: 'pending' });
    expect(await inspect([], existing(), forbidden('list', 'events'))).toEqual(
      pending('cluster_forbidden', '"events"'),
    );
  });
});
