// The sites that the benchmarks crawl: pages of real sites, and two of Debian's manuals, served by nginx on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { generate } from 'selfsigned';

const manual = (label, root, copies) => ({ label, root, copies, remedy: `apt-get install ${label}` });

export const MANUALS = {
  postgres: manual('postgresql-doc-15', '/usr/share/doc/postgresql-doc-15/html', 4),
  python: manual('python3.11-doc', '/usr/share/doc/python3.11/html', 1),
};

/** Saved pages of many sites, in `folder` or its html/. They get a page that lists them, TLS and gzip. */
export function realPages(folder) {
  const root = resolve(existsSync(join(folder, 'html')) ? join(folder, 'html') : folder);
  return {
    label: 'Real pages',
    root,
    copies: 3,
    remedy: 'docs/performance.md says where to get the pages',
    isReal: true,
  };
}

export function rootOf({ root, remedy }) {
  if (!existsSync(root)) throw new Error(`${root} is missing: ${remedy}.`);
  return root;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function configuration({ root, isReal }, prefixes, port, folder) {
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const index = (prefix) => `location = /${prefix}/index.html { alias ${JSON.stringify(join(folder, 'index.html'))}; }`;
  return `daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; log_not_found off; sendfile on; tcp_nopush on; keepalive_requests 1000000;
  types { text/html html; } default_type application/octet-stream;
  ${scratch.join(' ')}
  server {
    listen 127.0.0.1:${port} ${isReal ? 'ssl' : ''};
    ${isReal ? `ssl_certificate cert.pem; ssl_certificate_key key.pem; ssl_protocols TLSv1.2 TLSv1.3; ssl_ecdh_curve X25519:prime256v1; gzip on; charset utf-8; ${prefixes.map(index).join(' ')}` : ''}
    ${prefixes.map((prefix) => `location /${prefix}/ { alias ${JSON.stringify(`${root}/`)}; }`).join(' ')}
  }
}`;
}

/** Writes the list of the pages and a certificate, and gives the variables that make Node and Go trust it. */
async function prepareRealPages(root, folder) {
  const pages = readdirSync(root).filter((name) => name.endsWith('.html'));
  if (pages.length === 0) throw new Error(`${root} holds no .html file.`);
  // A rule-based spider makes an item of its start page only when a link leads back there, and the others always do.
  const links = ['index.html', ...pages].map((name) => `<a href="${encodeURIComponent(name)}">page</a>`);
  writeFileSync(join(folder, 'index.html'), `<!DOCTYPE html><title>Pages</title>${links.join('\n')}`);
  const extensions = [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }];
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'bench' }], {
    algorithm: 'sha256',
    extensions,
  });
  const certificate = join(folder, 'cert.pem');
  writeFileSync(certificate, cert);
  writeFileSync(join(folder, 'key.pem'), key);
  return { NODE_EXTRA_CA_CERTS: certificate, SSL_CERT_FILE: certificate };
}

async function isListening(port) {
  const socket = connect(port, '127.0.0.1');
  const isUp = await once(socket, 'connect').then(Boolean, () => false);
  socket.destroy();
  return isUp;
}

/** Serves each copy of the site under a prefix of its own. nginx keeps its files in `folder`. `env` is for the crawlers. */
export async function serveSite(site, folder) {
  const root = rootOf(site);
  const port = await freePort();
  const prefixes = Array.from({ length: site.copies }, (_, index) => `copy${index + 1}`);
  const trust = site.isReal ? await prepareRealPages(root, folder) : {};
  writeFileSync(join(folder, 'nginx.conf'), configuration(site, prefixes, port, folder));
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const nginx = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: ['ignore', 2, 2], env });
  await once(nginx, 'spawn').catch(() =>
    Promise.reject(new Error('The benchmark needs nginx: apt-get install nginx.')),
  );
  const exited = once(nginx, 'exit');
  const stop = () => nginx.kill() && exited;
  const startUrls = prefixes.map((prefix) => `http${site.isReal ? 's' : ''}://127.0.0.1:${port}/${prefix}/index.html`);
  for (let tries = 0; tries < 200 && nginx.exitCode === null; tries++) {
    if (await isListening(port)) return { startUrls, env: { ...trust, START_URLS: startUrls.join(' ') }, stop };
    await sleep(50);
  }
  await stop();
  throw new Error(`nginx did not serve ${startUrls[0]}.`);
}
