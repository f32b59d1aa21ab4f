// Many small sites on loopback, each with an address and a certificate of its own, that answer after a delay.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { generate } from 'selfsigned';

const LINKS_PER_PAGE = 8;

/** About 8 KB, with links to the home page and to those that follow. */
function pageOf(number, pages) {
  const linked = Array.from({ length: LINKS_PER_PAGE }, (_, step) => (step === 0 ? 0 : (number + step) % pages));
  const menu = linked.map((other) => `<li><a href="/${other}.html">Page ${other}</a></li>`).join('');
  const words = (seed) => Array.from({ length: 150 }, (_, at) => ((seed * 7919 + at ** 3) % 99_991).toString(36));
  const sections = Array.from(
    { length: 10 },
    (_, at) => `<section><h2>Part ${at}</h2><p class="text">${words(number * 10 + at).join(' ')}</p></section>`,
  );
  return gzipSync(`<!doctype html><title>Page ${number}</title><nav><ul>${menu}</ul></nav>${sections.join('')}`);
}

function certify(commonName, extension, by) {
  const ca = by && { key: by.private, cert: by.cert };
  const options = { keyType: 'ec', algorithm: 'sha256', notBeforeDate: new Date(Date.now() - 60_000) };
  return generate([{ name: 'commonName', value: commonName }], { ...options, extensions: [extension], ca });
}

/** Gives the start URLs, the file of the authority to trust, and a count of the connections that were made. */
export async function serveHosts({ hosts, pages, latencyMs, http2 }, folder) {
  const bodies = new Map(Array.from({ length: pages }, (_, number) => [`/${number}.html`, pageOf(number, pages)]));
  const answer = (request, response) => {
    const body = bodies.get(request.url);
    const type = { 'content-type': 'text/html; charset=utf-8', 'content-encoding': 'gzip' };
    const headers = { ...(body && type), 'content-length': body?.length ?? 0 };
    setTimeout(() => response.writeHead(body ? 200 : 404, headers).end(body), latencyMs);
  };
  const authority = await certify('Benchmark authority', { name: 'basicConstraints', cA: true, critical: true });
  const site = { startUrls: [], authority: join(folder, 'authority.pem'), connections: 0 };
  writeFileSync(site.authority, authority.cert);
  const servers = [];
  for (let index = 0; index < hosts; index++) {
    const ip = `127.1.${Math.floor(index / 250)}.${1 + (index % 250)}`;
    const own = await certify(ip, { name: 'subjectAltName', altNames: [{ type: 7, ip }] }, authority);
    const options = { key: own.private, cert: own.cert, allowHTTP1: true, keepAliveTimeout: 75_000 };
    const server = (http2 ? createSecureServer : createServer)(options, answer).listen(0, ip);
    servers.push(server.on('connection', () => site.connections++));
    await once(server, 'listening');
    site.startUrls.push(`https://${ip}:${server.address().port}/0.html`);
  }
  return Object.assign(site, { stop: () => Promise.all(servers.map((server) => once(server.close(), 'close'))) });
}
