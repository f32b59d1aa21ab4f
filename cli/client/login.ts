import type { Command } from 'commander';
import { ApiClient } from './api-client.js';
import { type Loose, print } from './define.js';
import { table } from './output.js';

async function signIn(address: string, { name = 'default', token, json }: Loose): Promise<void> {
  const { LOCAL, normalUrl, readLogins, writeLogins } = await import('./platforms.js');
  if (name === LOCAL) throw new Error(`"${LOCAL}" means the \`up\` on this machine. Choose another --name.`);
  const url = normalUrl(address);
  token ??= process.env.DRAGLINE_TOKEN || (await (await import('./secret-input.js')).readSecret('Token: '));
  const platform = { url, token: token.trim() };
  if (!/^[!-~]+$/.test(platform.token))
    throw new Error('That is no token. Pass one with --token, or on standard input.');
  const me = await new ApiClient(platform).json<Loose>('GET', '/api/me');
  writeLogins(process.env, { current: name, platforms: { ...readLogins(process.env).platforms, [name]: platform } });
  print([{ name, url, as: me.name }, `Signed in to ${url} as ${me.name}, under the name "${name}".`], json);
}

async function manage({ use, remove, json }: Loose): Promise<void> {
  const { choosePlatform, LOCAL, readLogins, writeLogins } = await import('./platforms.js');
  const logins = readLogins(process.env);
  for (const name of [use, remove]) if (name !== undefined && name !== LOCAL) choosePlatform(process.env, name);
  if (remove !== undefined) delete logins.platforms[remove];
  logins.current = use ?? logins.current;
  if (logins.current === remove || logins.current === LOCAL) logins.current = undefined;
  if (use !== undefined || remove !== undefined) writeLogins(process.env, logins);
  const platforms = Object.entries(logins.platforms).map(([name, { url }]) => ({
    name,
    url,
    current: name === logins.current,
  }));
  print(
    [
      { platforms },
      table(platforms, ['name', 'url', 'current'], 'No platform is kept, so commands use the local `up`.'),
    ],
    json,
  );
}

export function registerLogin(program: Command): void {
  program
    .command('login')
    .description('keep a platform and its token for later commands; without a URL, list the kept ones')
    .argument('[url]')
    .option('--name <name>', 'the name to keep it under (default: "default")')
    .option('--token <token>', 'else DRAGLINE_TOKEN, a prompt or standard input')
    .option('--use <name>', 'make a kept platform, or "local", the current one')
    .option('--remove <name>', 'forget a kept platform')
    .option('--json', 'print JSON')
    .action((url: string | undefined, options: Loose) => (url === undefined ? manage(options) : signIn(url, options)));
}
