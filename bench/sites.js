// The sites that the benchmarks crawl: two of Debian's manuals, served by nginx on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const SITES = {
  postgres: { debian: 'postgresql-doc-15', root: '/usr/share/doc/postgresql-doc-15/html', copies: 4 },
  python: { debian: 'python3.11-doc', root: '/usr/share/doc/python3.11/html', copies: 1 },
};

export function rootOf({ debian, root }) {
  if (!existsSync(root)) throw new Error(`${root} is missing: apt-get install ${debian}.`);
  return root;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function configuration(root, prefixes, port) {
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  return `daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; log_not_found off; sendfile on; tcp_nopush on; keepalive_requests 1000000;
  types { text/html html; } default_type application/octet-stream;
  ${scratch.join(' ')}
  server {
    listen 127.0.0.1:${port};
    ${prefixes.map((prefix) => `location /${prefix}/ { alias ${root}/; }`).join(' ')}
  }
}`;
}

/** Serves each copy of the site under a prefix of its own. nginx keeps its files in `folder`. */
export async function serveSite(site, folder) {
  const root = rootOf(site);
  const port = await freePort();
  const prefixes = Array.from({ length: site.copies }, (_, index) => `copy${index + 1}`);
  writeFileSync(join(folder, 'nginx.conf'), configuration(root, prefixes, port));
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const nginx = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: ['ignore', 2, 2], env });
  await once(nginx, 'spawn').catch(() =>
    Promise.reject(new Error('The benchmark needs nginx: apt-get install nginx.')),
  );
  const exited = once(nginx, 'exit');
  const stop = () => nginx.kill() && exited;
  const startUrls = prefixes.map((prefix) => `http://127.0.0.1:${port}/${prefix}/index.html`);
  for (let tries = 0; tries < 200 && nginx.exitCode === null; tries++) {
    if ((await fetch(startUrls[0], { method: 'HEAD' }).catch(() => undefined))?.ok) return { startUrls, stop };
    await sleep(50);
  }
  await stop();
  throw new Error(`nginx did not serve ${startUrls[0]}.`);
}
