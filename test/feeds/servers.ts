/** Just enough of FTP and S3 for the real clients to talk to. */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { posix } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** `instead` may give another reply to a command, or to `HELLO`, which is then not carried out. */
export async function startFtp(password, instead: (command: string) => string | undefined = () => undefined) {
  const files = new Map<string, Buffer>();
  const server = createServer(async (control) => {
    const reply = (line) => control.write(`${line}\r\n`);
    let [folder, renamed, data] = ['/', '', undefined as any];
    control.on('error', () => {});
    reply(instead('HELLO') ?? '220 Ready');
    // A client hangs up without reading the last reply, which would be an error to whoever reads the socket itself.
    for await (const line of createInterface({ input: control.pipe(new PassThrough()) })) {
      const [, command, argument] = /^(\w+) ?(.*)$/.exec(line)!;
      const path = posix.resolve(folder, argument);
      const other = instead(command);
      if (other) reply(other);
      else if (command === 'USER') reply('331 Password');
      else if (command === 'PASS') reply(argument === password ? '230 In' : '530 Wrong password');
      else if (command === 'SIZE') reply(files.has(path) ? `213 ${files.get(path)!.length}` : '550 No such file');
      else if (command === 'EPSV' || command === 'PASV') {
        const passive = createServer();
        data = once(passive, 'connection').then(([socket]) => passive.close() && socket);
        const port = await listen(passive);
        // As from behind NAT, PASV names an address that is not the one which the client reached.
        reply(command === 'EPSV' ? `229 Passive (|||${port}|)` : `227 Passive (192,0,2,1,${port >> 8},${port & 255})`);
      } else if (['STOR', 'RETR', 'LIST'].includes(command)) {
        reply('150 Open');
        const socket = await data;
        if (command === 'STOR') files.set(path, await buffer(socket));
        else await new Promise((sent) => socket.end(command === 'RETR' ? files.get(path) : '', sent));
        reply('226 Done');
      } else {
        if (command === 'CWD') folder = path;
        if (command === 'DELE') files.delete(path);
        if (command === 'RNFR') renamed = path;
        if (command === 'RNTO') files.set(path, files.get(renamed)!).delete(renamed);
        reply(command === 'RNFR' ? '350 Go on' : '200 Yes');
      }
    }
  });
  onTestFinished(() => void server.close());
  return { files, host: `127.0.0.1:${await listen(server)}` };
}

type S3Fault = [status: number, code: string];

/** One bucket, named `bucket`. `instead` may refuse a request, or do something before it is served. */
export async function startS3(
  instead: (request) => S3Fault | undefined | Promise<S3Fault | undefined> = () => undefined,
) {
  const objects = new Map<string, { body: Buffer; headers: Record<string, any> }>();
  const uploads = new Map<string, { parts: Buffer[]; headers: Record<string, any> }>();
  const etagOf = (key) => objects.has(key) && `"${createHash('md5').update(objects.get(key)!.body).digest('hex')}"`;
  const server = createHttpServer(async (request, response) => {
    const { method, headers } = request;
    const { pathname, searchParams } = new URL(request.url!, 'http://s3');
    const key = decodeURIComponent(pathname).slice('/bucket/'.length);
    const body = await buffer(request);
    const refuse = (status, code) =>
      void response.writeHead(status).end(`<Error><Code>${code}</Code><Message>No.</Message></Error>`);
    const fault = await instead(request);
    if (fault) return refuse(...fault);
    if (!pathname.startsWith('/bucket')) return refuse(404, 'NoSuchBucket');
    if (searchParams.has('uploads')) {
      const id = String(uploads.size);
      uploads.set(id, { parts: [], headers });
      return void response.end(
        `<InitiateMultipartUploadResult><UploadId>${id}</UploadId></InitiateMultipartUploadResult>`,
      );
    }
    const upload = uploads.get(searchParams.get('uploadId')!);
    if (method === 'DELETE' && !upload) objects.delete(key);
    if (method === 'DELETE') return void response.writeHead(204).end();
    if (method === 'PUT' && upload) return void response.writeHead(200, { etag: upload.parts.push(body) }).end();
    if (method === 'PUT' || upload) {
      const isUnexpected = headers['if-none-match']
        ? objects.has(key)
        : (headers['if-match'] ?? etagOf(key)) !== etagOf(key);
      if (isUnexpected) return refuse(412, 'PreconditionFailed');
      objects.set(key, upload ? { body: Buffer.concat(upload.parts), headers: upload.headers } : { body, headers });
      return void response.end(upload && '<CompleteMultipartUploadResult></CompleteMultipartUploadResult>');
    }
    const object = objects.get(key);
    if (key && !object) return refuse(404, 'NoSuchKey');
    const metadata = Object.entries(object?.headers ?? {}).filter(([name]) => name.startsWith('x-amz-meta-'));
    const about = { 'last-modified': new Date().toUTCString(), etag: etagOf(key) || '' };
    response.writeHead(200, { ...about, ...Object.fromEntries(metadata) });
    response.end(method === 'GET' ? object?.body : undefined);
  });
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${await listen(server)}`;
  return {
    objects,
    settings: { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'secret' },
  };
}
