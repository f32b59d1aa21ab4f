/** Just enough of FTP and S3 for the real clients to talk to. */
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { posix } from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

export async function startFtp(password) {
  const files = new Map<string, Buffer>();
  const server = createServer(async (control) => {
    const reply = (line) => control.write(`${line}\r\n`);
    let [folder, renamed, data] = ['/', '', undefined as any];
    control.on('error', () => {});
    reply('220 Ready');
    for await (const line of createInterface({ input: control })) {
      const [, command, argument] = /^(\w+) ?(.*)$/.exec(line)!;
      const path = posix.resolve(folder, argument);
      if (command === 'USER') reply('331 Password');
      else if (command === 'PASS') reply(argument === password ? '230 In' : '530 Wrong password');
      else if (command === 'SIZE') reply(files.has(path) ? `213 ${files.get(path)!.length}` : '550 No such file');
      else if (command === 'EPSV') {
        const passive = createServer();
        data = once(passive, 'connection').then(([socket]) => passive.close() && socket);
        reply(`229 Passive (|||${await listen(passive)}|)`);
      } else if (['STOR', 'RETR', 'LIST'].includes(command)) {
        reply('150 Open');
        const socket = await data;
        if (command === 'STOR') files.set(path, await buffer(socket));
        else await new Promise((sent) => socket.end(command === 'RETR' ? files.get(path) : '', sent));
        reply('226 Done');
      } else {
        if (command === 'CWD') folder = path;
        if (command === 'RNFR') renamed = path;
        if (command === 'RNTO') files.set(path, files.get(renamed)!).delete(renamed);
        reply(command === 'RNFR' ? '350 Go on' : '200 Yes');
      }
    }
  });
  onTestFinished(() => void server.close());
  return { files, host: `127.0.0.1:${await listen(server)}` };
}

/** One bucket, named `bucket`. */
export async function startS3() {
  const objects = new Map<string, { body: Buffer; headers: Record<string, any> }>();
  const server = createHttpServer(async (request, response) => {
    const path = decodeURIComponent(new URL(request.url!, 'http://s3').pathname);
    const key = path.slice('/bucket/'.length);
    if (request.method === 'PUT') objects.set(key, { body: await buffer(request), headers: request.headers });
    const object = objects.get(key);
    if (!path.startsWith('/bucket') || (key && !object)) return void response.writeHead(404).end();
    const metadata = Object.entries(object?.headers ?? {}).filter(([name]) => name.startsWith('x-amz-meta-'));
    response.writeHead(200, { 'last-modified': new Date().toUTCString(), ...Object.fromEntries(metadata) });
    response.end(request.method === 'GET' ? object?.body : undefined);
  });
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${await listen(server)}`;
  return {
    objects,
    settings: { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'secret' },
  };
}
