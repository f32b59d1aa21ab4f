import { createServer as createHttpServer, request as forward } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer, type Socket } from 'node:net';
import { listen } from './servers.js';

/** Whatever host it is asked for, it goes to that port on loopback. */
function relay(client: Socket, port: number, greeting: string | Buffer) {
  const upstream = connect(port, '127.0.0.1', () => {
    client.write(greeting);
    client.pipe(upstream).pipe(client);
  });
  upstream.on('error', () => client.destroy());
  client.on('error', () => {}).on('close', () => upstream.destroy());
}

/** A proxy that forwards and tunnels, and records what it is asked. */
export async function httpProxy({ login = '', tls = undefined as object | undefined } = {}) {
  const asked: string[] = [];
  const admits = ({ method, url, headers }) => {
    asked.push(`${method} ${url}`);
    return !login || headers['proxy-authorization'] === `Basic ${Buffer.from(login).toString('base64')}`;
  };
  const server = tls ? createHttpsServer(tls) : createHttpServer();
  server.on('request', (request, response) => {
    if (!admits(request)) return void response.writeHead(407).end();
    const { port, pathname, search } = new URL(request.url);
    const { 'proxy-authorization': _, ...headers } = request.headers;
    const options = { host: '127.0.0.1', port, path: pathname + search, method: request.method, headers, agent: false };
    request.pipe(forward(options, (page) => page.pipe(response.writeHead(page.statusCode!, page.headers))));
  });
  server.on('connect', (request, socket) => {
    if (admits(request)) relay(socket, Number(request.url.split(':').at(-1)), 'HTTP/1.1 200 OK\r\n\r\n');
    else socket.end('HTTP/1.1 407 Login\r\n\r\n');
  });
  return { ...(await listen(server, tls ? 'https' : 'http')), asked };
}

export async function socksProxy(user: string, password: string) {
  const asked: string[] = [];
  const login = Buffer.from([1, user.length, ...Buffer.from(user), password.length, ...Buffer.from(password)]);
  const server = createServer(async (socket) => {
    const exchange = (...bytes: number[]) => {
      if (bytes.length > 0) socket.write(Buffer.from(bytes));
      return new Promise<Buffer>((resolve) => socket.once('data', resolve));
    };
    await exchange();
    if (!(await exchange(5, 2)).equals(login)) return void socket.end(Buffer.of(1, 1));
    const command = await exchange(1, 0);
    asked.push(command.subarray(5, -2).toString());
    relay(socket, command.readUInt16BE(command.length - 2), Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
  });
  return { ...(await listen(server, 'socks5')), asked };
}
