/** Reads the platform's configuration from the environment, and refuses all that is wrong in one message. */
import { readFileSync } from 'node:fs';
import type { DispatchOptions } from '../../activities/platform/dependencies.js';
import { parseCpu, parseMemory } from '../../dispatch/quantity.js';
import { isNetwork } from '../../notify/address-guard.js';
import type { NotifyOptions } from '../../notify/options.js';
import { LEVELS, type LogOptions } from './log.js';

export type Environment = Record<string, string | undefined>;

export interface Config {
  cluster: 'local' | 'kubernetes';
  localCapacity: { cpuMillis: number | undefined; memoryBytes: number | undefined };
  retryDelaySeconds: number;
  dispatch: DispatchOptions;
  notify: NotifyOptions;
  log: LogOptions;
  databaseUrl: string | undefined;
  databasePoolSize: number;
  adminToken: string | undefined;
  secretKey: string | undefined;
  oldSecretKeys: string[];
  jobApiUrl: string | undefined;
  jobGatewayUrl: string | undefined;
  jobTemporalAddress: string | undefined;
  pythonIndexUrl: string | undefined;
  temporalUiUrl: string | undefined;
}

/** The values that a variable allows. `parse` gives undefined, or throws, for any other. */
interface Kind<T> {
  allowed: string;
  parse(text: string): T | undefined;
  /** The value may hold a password, and is never repeated. */
  secret?: boolean;
}

const number = (allowed: string, test: (value: number) => boolean): Kind<number> => ({
  allowed,
  parse: (text) => (/^\d*\.?\d+$/.test(text) && test(Number(text)) ? Number(text) : undefined),
});
const whole = (least: number, most: number): Kind<number> =>
  number(
    `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );
const seconds = (least: number): Kind<number> =>
  number(`a number of seconds from ${least} to 604800`, (value) => value >= least && value <= 604_800);
const oneOf = <const T extends string>(values: readonly T[]): Kind<T> => ({
  allowed: `one of ${values.join(', ')}`,
  parse: (text) => values.find((value) => value === text.toLowerCase()),
});
const quantity = (parse: (text: string) => number, example: string): Kind<number> => ({
  allowed: `a Kubernetes quantity above 0, such as ${example}`,
  parse: (text) => (parse(text) > 0 ? parse(text) : undefined),
});
const matching = (pattern: RegExp, allowed: string, secret = false): Kind<string> => ({
  allowed,
  secret,
  parse: (text) => (pattern.test(text) ? text : undefined),
});

const WEB_URL: Kind<string> = {
  allowed: 'an http:// or https:// URL',
  parse: (text) => (/^https?:\/\//.test(text) ? new URL(text).href.replace(/\/+$/, '') : undefined),
};
const SHARE = number('a share above 0 and at most 1, such as 0.95', (value) => value > 0 && value <= 1);
const ADDRESS = matching(/^[^\s/]+:\d+$/, 'HOST:PORT');
const PEM_FILE: Kind<string> = {
  allowed: 'the path of a file with certificates in PEM',
  parse: (text) => (readFileSync(text, 'latin1').includes('CERTIFICATE-----') ? text : undefined),
};
const NETWORKS: Kind<string[]> = {
  allowed: 'networks with commas between, such as 10.1.0.0/16,127.0.0.1',
  parse: (text) => (text.split(/\s*,\s*/).every(isNetwork) ? text.split(/\s*,\s*/) : undefined),
};

export function readConfig(env: Environment, isTerminal: boolean): Config {
  const faults: string[] = [];
  function read<T>(name: string, kind: Kind<T>): T | undefined {
    const text = env[name]?.trim();
    if (!text) return undefined;
    try {
      const value = kind.parse(text);
      if (value !== undefined) return value;
    } catch {
      // Reported below.
    }
    faults.push(`${name}${kind.secret ? '' : ` is "${text}", but`} must be ${kind.allowed}.`);
    return undefined;
  }

  const cluster = read('DRAGLINE_CLUSTER', oneOf(['local', 'kubernetes'])) ?? 'local';
  const config: Config = {
    cluster,
    localCapacity: {
      cpuMillis: read('LOCAL_CLUSTER_CPU', quantity(parseCpu, '4 or 1500m')),
      memoryBytes: read('LOCAL_CLUSTER_MEMORY', quantity(parseMemory, '8Gi')),
    },
    retryDelaySeconds: read('DISPATCH_RETRY_DELAY', seconds(0.1)) ?? 30,
    dispatch: {
      threshold: read('WORKERS_CAPACITY_THRESHOLD', SHARE) ?? 0.95,
      lot: read('RUN_JOBS_PER_LOT', whole(1, 2000)) ?? 100,
      keepRoomAfterSeconds: read('KEEP_ROOM_AFTER', seconds(0)) ?? 300,
      maxBeyondHeadroom: read('MAX_JOBS_BEYOND_HEADROOM', whole(0, 10_000)) ?? 0,
      startDeadlineSeconds: read('JOB_START_DEADLINE', seconds(1)) ?? (cluster === 'local' ? 30 : 600),
    },
    notify: {
      allowedNetworks: read('DRAGLINE_WEBHOOK_NETWORKS', NETWORKS) ?? [],
      smtpUrl: read('SMTP_URL', matching(/^smtps?:\/\/\S+$/, 'an smtp:// or smtps:// URL', true)),
      smtpTrust: {
        caFile: read('SMTP_CA_FILE', PEM_FILE),
        verify: read('SMTP_VERIFY_CERTIFICATES', oneOf(['true', 'false'])) !== 'false',
      },
      mailFrom: read('MAIL_FROM', matching(/^.+@.+$/, 'a mail address')) ?? 'dragline@localhost',
      publicUrl: read('DRAGLINE_PUBLIC_URL', WEB_URL),
    },
    log: {
      level: read('DRAGLINE_LOG_LEVEL', oneOf(LEVELS)) ?? 'info',
      format: read('DRAGLINE_LOG_FORMAT', oneOf(['text', 'json'])) ?? (isTerminal ? 'text' : 'json'),
    },
    databaseUrl: read('DATABASE_URL', matching(/^postgres(ql)?:\/\//, 'a postgres:// URL', true)),
    databasePoolSize: read('DATABASE_POOL_SIZE', whole(2, 1000)) ?? 10,
    adminToken: read('DRAGLINE_ADMIN_TOKEN', matching(/^[!-~]+$/, 'printable ASCII without spaces', true)),
    secretKey: env.DRAGLINE_SECRET_KEY?.trim() || undefined,
    // Also as a whole, since a key may hold a comma.
    oldSecretKeys: [env.DRAGLINE_OLD_SECRET_KEYS ?? '']
      .flatMap((all) => [...all.split(','), all])
      .map((key) => key.trim())
      .filter(Boolean),
    jobApiUrl: read('DRAGLINE_JOB_API_URL', WEB_URL),
    jobGatewayUrl: read('DRAGLINE_JOB_GATEWAY_URL', WEB_URL),
    jobTemporalAddress: read('DRAGLINE_JOB_TEMPORAL_ADDRESS', ADDRESS),
    pythonIndexUrl: read('DRAGLINE_PYTHON_INDEX_URL', { ...WEB_URL, secret: true }),
    temporalUiUrl: read('DRAGLINE_TEMPORAL_UI_URL', WEB_URL),
  };
  read('TEMPORAL_ADDRESS', ADDRESS);
  if (faults.length > 0) throw new Error(faults.join('\n'));
  return config;
}
