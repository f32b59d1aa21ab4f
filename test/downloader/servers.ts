import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'dragline-downloader-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Listens on loopback until the test ends. */
export async function listen(server: Server, scheme = 'http') {
  const sockets: Socket[] = [];
  server.on('connection', (socket: Socket) => sockets.push(socket.on('error', () => {})));
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  return { url: `${scheme}://127.0.0.1:${port}`, port, sockets };
}

/** Text whose characters are bytes. */
export function bytes(...parts: (string | Uint8Array)[]): Buffer {
  return Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : part)));
}

/** A whole, well-formed reply. */
export function reply(body: string | Uint8Array, headers: string[] = [], status = '200 OK'): Buffer {
  const head = [`HTTP/1.1 ${status}`, ...headers, `Content-Length: ${body.length}`].join('\r\n');
  return bytes(head, '\r\n\r\n', body);
}

type Answer = string | Buffer | undefined;

/** Sends exactly the bytes that `answer` gives, and closes. When it gives none, the socket is its own to use. */
export async function rawServer(answer: Answer | ((path: string, socket: Socket, head: string) => Answer)) {
  const heads: string[] = [];
  const server = createServer({ noDelay: true }, (socket) => {
    socket.on('data', (data) => {
      const head = data.toString('latin1');
      if (socket.writableEnded || !/^[A-Z]+ /.test(head)) return;
      heads.push(head);
      const output = typeof answer === 'function' ? answer(head.split(' ')[1]!, socket, head) : answer;
      if (output !== undefined) socket.end(bytes(output));
    });
  });
  return { ...(await listen(server)), heads, paths: () => heads.map((head) => head.split(' ')[1]) };
}

export interface Hit {
  method: string;
  path: string;
  headers: IncomingMessage['headers'];
  body: string;
  time: number;
}

type Page = { status?: number; headers?: Record<string, string | string[]>; body?: string | Buffer } | undefined;

/** An ordinary server that records its requests. */
export async function httpServer(answer: (hit: Hit, response: ServerResponse) => Page | Promise<Page> = () => ({})) {
  const hits: Hit[] = [];
  const server = createHttpServer(async (request, response) => {
    const time = performance.now();
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString();
    const hit = { method: request.method!, path: request.url!, headers: request.headers, body, time };
    hits.push(hit);
    const page = await answer(hit, response);
    if (page) response.writeHead(page.status ?? 200, { 'content-type': 'text/html', ...page.headers }).end(page.body);
  });
  return { ...(await listen(server)), server, hits, paths: () => hits.map((hit) => hit.path) };
}

export function redirectTo(location: string, status = 302, headers = {}) {
  return { status, headers: { location, ...headers } };
}

/** The address of a server that is gone. */
export async function deadUrl(): Promise<string> {
  const server = createServer();
  // No other test listens on this address, so none can take the port over.
  const host = process.platform === 'linux' ? '127.0.0.9' : '127.0.0.1';
  await new Promise<void>((resolve) => server.listen(0, host, resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return `http://${host}:${port}`;
}

/** A new certificate for 127.0.0.1 alone, and the file that makes a crawl trust it. */
export async function certificate() {
  const { generate } = await import('selfsigned');
  const made = await generate([{ name: 'commonName', value: 'test' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    notBeforeDate: new Date(Date.now() - 60_000),
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }],
  });
  const file = join(temporaryFolder(), 'ca.pem');
  writeFileSync(file, made.cert);
  return { tls: { key: made.private, cert: made.cert }, trust: { DOWNLOAD_CA_FILE: file } };
}
