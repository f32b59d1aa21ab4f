/** How a session is opened: from a URL as libpq reads it, with the settings that our SQL and its parsers rely on. */
import type postgres from 'postgres';

/** These outrank the defaults of the server, the database and the role. */
const SETTINGS = {
  application_name: 'dragline',
  DateStyle: 'ISO, MDY',
  IntervalStyle: 'postgres',
  TimeZone: 'UTC',
  array_nulls: 'on',
  bytea_output: 'hex',
  default_transaction_isolation: 'read committed',
  extra_float_digits: '3',
  lock_timeout: '0',
  search_path: 'public',
  standard_conforming_strings: 'on',
  transform_null_equals: 'off',
};

/** What the settings must be where a pooler does not pass ours on. Postgres's defaults will do. */
const NEEDED: Record<string, RegExp> = {
  DateStyle: /^ISO/,
  array_nulls: /^on$/,
  bytea_output: /^hex$/,
  default_transaction_isolation: /^read committed$/,
  extra_float_digits: /^[1-3]$/,
  search_path: /^("\$user", *)?public\b/,
  standard_conforming_strings: /^on$/,
};

export async function requireSettings(session: postgres.Sql): Promise<void> {
  const names = Object.keys(NEEDED).map((name) => `'${name}'`);
  const found = await session.unsafe<{ name: keyof typeof SETTINGS; setting: string }[]>(
    `select name, setting from pg_settings where name in (${names.join(', ')})`,
  );
  const wrong = found.find(({ name, setting }) => !NEEDED[name]!.test(setting));
  if (!wrong) return;
  const { name, setting } = wrong;
  throw new Error(
    `${name} is "${setting}", and the pooler does not let a session change that. Run ALTER ROLE … SET ${name} = '${SETTINGS[name]}' for the platform's role, and have the pooler reconnect`,
  );
}

/** libpq's own tuning, which the driver would hand to the server as settings that it does not know. */
const LIBPQ_ONLY =
  /^(?:keepalives\w*|tcp_user_timeout|gssencmode|sslcompression|sslsni|fallback_application_name|load_balance_hosts)=|^target_session_attrs=any$/;
const FILE_VARIABLES = { sslrootcert: 'PGSSLROOTCERT', sslcert: 'PGSSLCERT', sslkey: 'PGSSLKEY' };

export interface SessionTarget {
  url: string;
  options: Pick<postgres.Options<Record<string, never>>, 'ssl' | 'connection'>;
}

export function sessionTarget(url: string, env: NodeJS.ProcessEnv): SessionTarget {
  const [, address, query = ''] = /^([^?]*)(?:\?(.*))?$/s.exec(url)!;
  const pairs = query.split('&').filter((pair) => pair && !LIBPQ_ONLY.test(pair));
  const has = (name: string): boolean => pairs.some((pair) => pair.startsWith(`${name}=`));
  for (const [name, variable] of Object.entries(FILE_VARIABLES)) {
    if (env[variable] && !has(name)) pairs.push(`${name}=${encodeURIComponent(env[variable])}`);
  }
  const namesTls = ['ssl', 'sslmode', ...Object.keys(FILE_VARIABLES)].some(has) || env.PGSSLMODE || env.PGSSL;
  return {
    url: pairs.length > 0 ? `${address}?${pairs.join('&')}` : address!,
    options: {
      ...(!namesTls && { ssl: 'prefer' }),
      connection: { ...SETTINGS, ...(env.PGAPPNAME && { application_name: env.PGAPPNAME }) } as never,
    },
  };
}

/**
 * Changes how later sessions are opened, if that may avoid this error, and tells whether it did. A pooler refuses most
 * settings at a session's start. A server may offer TLS and then refuse it, and `prefer` means to go on without.
 */
export function giveWay(options: postgres.ParsedOptions, error: { code?: string; message?: string }): boolean {
  const { code = '', message = '' } = error;
  const refused = /unsupported startup parameter: (\w+)/.exec(message)?.[1]?.toLowerCase();
  const setting = Object.keys(options.connection).find((name) => name.toLowerCase() === refused);
  if (setting) return delete options.connection[setting];
  const refusesTls = (code === '28000' && /SSL (?:encryption|on)/.test(message)) || code.startsWith('ERR_SSL_');
  if (options.ssl !== 'prefer' || !refusesTls) return false;
  options.ssl = false;
  return true;
}
