import type { Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { Fault } from '../errors.js';
import { HeadScanner, parseHead } from './head.js';
import type { ProxyServer } from './message.js';

/** The proxy works, and could not or would not reach this one site. */
export class TunnelRefused extends Fault {}

/** Asks the HTTP proxy at the other end of `socket` for a tunnel. */
export async function httpTunnel(
  socket: Socket,
  proxy: ProxyServer,
  host: string,
  port: number,
  limit: number,
): Promise<void> {
  const authority = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  const login = proxy.authorization ? `Proxy-Authorization: ${proxy.authorization}\r\n` : '';
  socket.write(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n${login}\r\n`);
  const scanner = new HeadScanner(limit);
  while (scanner.scan(await read(socket), 0) < 0);
  const { status } = parseHead(scanner.take());
  if (status >= 200 && status < 300) return;
  const remedy = status === 407 ? "; check the user and password in the proxy's URL" : '';
  throw new (status === 407 ? Fault : TunnelRefused)('proxy', `it answered ${status} when asked for a tunnel${remedy}`);
}

/** The same of a SOCKS 5 proxy (RFC 1928 and 1929), which resolves the name itself. */
export async function socksTunnel(socket: Socket, proxy: URL, host: string, port: number): Promise<void> {
  const methods = proxy.username ? [0, 2] : [0];
  socket.write(Buffer.of(5, methods.length, ...methods));
  const [version, method] = await read(socket, 2);
  if (version !== 5) throw new Fault('proxy', 'it does not speak SOCKS 5');
  if (!methods.includes(method!)) throw new Fault('proxy', 'it wants a login; put the user and password in its URL');
  if (method === 2) {
    socket.write(Buffer.of(1, ...counted(percentDecode(proxy.username)), ...counted(percentDecode(proxy.password))));
    if ((await read(socket, 2))[1] !== 0) throw new Fault('proxy', 'it refused the user and password in its URL');
  }
  socket.write(Buffer.of(5, 1, 0, 3, ...counted(host), port >> 8, port & 255));
  const [, outcome, , addressType] = await read(socket, 4);
  if (outcome !== 0) throw new TunnelRefused('proxy', `it could not reach ${host} (SOCKS reply ${outcome})`);
  const addressLength = addressType === 3 ? (await read(socket, 1))[0]! : addressType === 4 ? 16 : 4;
  await read(socket, addressLength + 2);
}

function counted(text: string): number[] {
  const bytes = Buffer.from(text);
  if (bytes.length > 255) throw new Fault('proxy', 'SOCKS takes no host, user or password above 255 bytes');
  return [bytes.length, ...bytes];
}

/** Reads `size` bytes, or whatever comes next, without setting the socket flowing. */
function read(socket: Socket, size?: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const attempt = (): void => {
      const bytes: Buffer | null = socket.destroyed ? null : socket.read(size);
      if (!bytes && !socket.destroyed) return;
      socket.off('readable', attempt).off('close', attempt);
      if (bytes && bytes.length >= (size ?? 1)) resolve(bytes);
      else reject(new Fault('proxy', 'it closed the connection'));
    };
    socket.on('readable', attempt).on('close', attempt);
    attempt();
  });
}
