import type { V1Toleration } from '@kubernetes/client-node';
import { z } from 'zod';

export interface KubernetesOptions {
  image: string;
  /** When absent, the namespace of the credentials. */
  namespace: string | undefined;
  nodeRole: string;
  dedicated: boolean;
  tolerations: V1Toleration[];
  pullPolicy: string;
  pullSecrets: string[];
  priorityClass: string | undefined;
  annotations: Record<string, string>;
  ttlSeconds: number;
  graceSeconds: number;
  /** Where credentials are looked for, in this order. */
  credentials: { kubeconfig: string | undefined; inCluster: boolean; home: string | undefined };
}

type Environment = Record<string, string | undefined>;

const NAME = /^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/;
const LABEL_VALUE = /^[A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?$/;
const KEY = /^([a-z0-9.-]{1,253}\/)?[A-Za-z0-9]([\w.-]{0,61}[A-Za-z0-9])?$/;

const boolean = z.stringbool({
  truthy: ['true', 't', 'yes', 'y', 'on', '1'],
  falsy: ['false', 'f', 'no', 'n', 'off', '0'],
});
const seconds = z
  .string()
  .regex(/^\d{1,9}$/)
  .transform(Number);
const toleration = z
  .strictObject({
    key: z.string().regex(KEY).optional(),
    operator: z.enum(['Equal', 'Exists']).optional(),
    value: z.union([z.literal(''), z.string().regex(LABEL_VALUE)]).optional(),
    effect: z.enum(['NoSchedule', 'PreferNoSchedule', 'NoExecute']).optional(),
    tolerationSeconds: z.int().optional(),
  })
  .refine(({ key, operator, value }) => (operator === 'Exists' ? !value : key !== undefined))
  .refine(({ effect, tolerationSeconds }) => tolerationSeconds === undefined || effect === 'NoExecute');

function list(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** JSON as in a pod's spec, or taints as `kubectl taint` spells them. */
function tolerationsFrom(text: string): unknown {
  if (text.startsWith('[')) return json(text);
  return list(text).map((taint) => {
    const [, key, value, effect] = /^([^=:]*)(?:=([^:]*))?(?::(.*))?$/s.exec(taint)!;
    return { key, operator: value === undefined ? 'Exists' : 'Equal', value, effect };
  });
}

/** Throws one error that names every bad variable and what it may be. An empty variable counts as unset. */
export function kubernetesOptions(environment: Environment): KubernetesOptions {
  const problems: string[] = [];

  function read<T>(name: string, schema: z.ZodType<T>, allowed: string): T | undefined {
    const text = environment[name]?.trim();
    if (!text) return undefined;
    const { success, data } = schema.safeParse(text);
    if (!success) problems.push(`${name} is ${JSON.stringify(text)}, but must be ${allowed}`);
    return data;
  }

  if (!environment.DRAGLINE_IMAGE?.trim()) {
    problems.push('DRAGLINE_IMAGE is not set. With DRAGLINE_CLUSTER=kubernetes it names the image that jobs run');
  }
  const text = z.string();
  const names = text.transform(list).pipe(z.array(text.regex(NAME)));
  const tolerations = text.transform(tolerationsFrom).pipe(z.array(toleration));
  const annotations = text.transform(json).pipe(z.record(text.regex(KEY), text));
  const policies = ['IfNotPresent', 'Always', 'Never'];
  const taints = 'taints such as dedicated=spiders:NoSchedule, separated by commas, or a JSON array of tolerations';
  const options: KubernetesOptions = {
    image: read('DRAGLINE_IMAGE', text.regex(/^\S+$/), "an image's name") ?? '',
    namespace: read(
      'DRAGLINE_NAMESPACE',
      text.regex(/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/),
      'up to 63 lower-case letters, digits and dashes',
    ),
    nodeRole:
      read('SPIDER_NODE_ROLE', text.regex(LABEL_VALUE), 'up to 63 letters, digits, dots, dashes and underscores') ??
      'bitmaker-worker',
    dedicated: read('DEDICATED_SPIDER_NODES', boolean, 'true or false (or yes/no, on/off, 1/0)') ?? true,
    tolerations: read('DRAGLINE_JOB_TOLERATIONS', tolerations, taints) ?? [],
    pullPolicy: read('DRAGLINE_JOB_PULL_POLICY', z.enum(policies), `one of ${policies.join(', ')}`) ?? 'IfNotPresent',
    pullSecrets: read('DRAGLINE_JOB_PULL_SECRETS', names, 'names of Secrets, separated by commas') ?? [],
    priorityClass: read('DRAGLINE_JOB_PRIORITY_CLASS', text.regex(NAME), 'the name of a PriorityClass'),
    annotations: read('DRAGLINE_JOB_ANNOTATIONS', annotations, 'a JSON object of annotation names and strings') ?? {},
    // A Job that vanished before the worker looked at it could not tell why it ended.
    ttlSeconds: read('DRAGLINE_JOB_TTL', seconds.pipe(z.number().min(60)), 'whole seconds, 60 or more') ?? 3600,
    graceSeconds: read('DRAGLINE_JOB_GRACE', seconds.pipe(z.number().min(1)), 'whole seconds, 1 or more') ?? 30,
    credentials: {
      kubeconfig: environment.KUBECONFIG || undefined,
      inCluster: Boolean(environment.KUBERNETES_SERVICE_HOST),
      home: environment.HOME || undefined,
    },
  };
  if (problems.length > 0) throw new Error(problems.join('\n'));
  return options;
}
