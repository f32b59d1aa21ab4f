// A TLS 1.2 server from before secure renegotiation, which OpenSSL cannot be made to play. It has one cipher suite,
// ECDHE-ECDSA-AES128-GCM-SHA256, and takes the client's word for everything.
import {
  createCipheriv,
  createDecipheriv,
  createECDH,
  createHash,
  createHmac,
  getDiffieHellman,
  randomBytes,
  sign,
} from 'node:crypto';
import { connect, createServer, type Socket } from 'node:net';
import type { Issued } from './certificates.js';
import { bytes, listen, reply } from './servers.js';

const [CHANGE_CIPHER, ALERT, HANDSHAKE, DATA] = [20, 21, 22, 23];

function number(value: number, size: number): Buffer {
  return Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');
}
const counted = (size: number, content: Buffer) => bytes(number(content.length, size), content);
const message = (type: number, ...parts: (Buffer | string)[]) => bytes(Buffer.of(type), counted(3, bytes(...parts)));

function prf(secret: Buffer, seed: Buffer, length: number): Buffer {
  const mac = (data: Buffer) => createHmac('sha256', secret).update(data).digest();
  return bytes(mac(bytes(mac(seed), seed)), mac(bytes(mac(mac(seed)), seed))).subarray(0, length);
}

async function* recordsOf(socket: Socket): AsyncGenerator<[type: number, content: Buffer]> {
  let held = bytes();
  for await (const chunk of socket) {
    held = bytes(held, chunk);
    while (held.length >= 5 && held.length >= 5 + held.readUInt16BE(3)) {
      yield [held[0]!, held.subarray(5, 5 + held.readUInt16BE(3))];
      held = held.subarray(5 + held.readUInt16BE(3));
    }
  }
}

async function converse(socket: Socket, leaf: Issued, afterRequest: string[]) {
  const records = recordsOf(socket);
  const read = async (): Promise<[number, Buffer]> => (await records.next()).value;
  const write = (type: number, content: Buffer) => socket.write(bytes(Buffer.of(type, 3, 3), counted(2, content)));

  const [, hello] = await read();
  const [theirs, ours, curve] = [hello.subarray(6, 38), randomBytes(32), createECDH('prime256v1')];
  const share = bytes('\x03\x00\x17', counted(1, curve.generateKeys()));
  const flight = bytes(
    message(2, '\x03\x03', ours, '\x00\xc0\x2b\x00'),
    message(11, counted(3, counted(3, leaf.der))),
    message(12, share, '\x04\x03', counted(2, sign('sha256', bytes(theirs, ours, share), leaf.privateKey))),
    message(14),
  );
  write(HANDSHAKE, flight);
  const [, exchange] = await read();
  const master = prf(curve.computeSecret(exchange.subarray(5)), bytes('master secret', theirs, ours), 48);
  const keys = prf(master, bytes('key expansion', ours, theirs), 40);
  let sent = 0;
  const seal = (type: number, plain: Buffer) => {
    const nonce = number(sent++, 8);
    const cipher = createCipheriv('aes-128-gcm', keys.subarray(16, 32), bytes(keys.subarray(36), nonce));
    cipher.setAAD(bytes(nonce, Buffer.of(type, 3, 3), number(plain.length, 2)));
    write(type, bytes(nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()));
  };
  await read();
  const [, sealed] = await read();
  const iv = bytes(keys.subarray(32, 36), sealed.subarray(0, 8));
  const finished = createDecipheriv('aes-128-gcm', keys.subarray(0, 16), iv).update(sealed.subarray(8, -16));
  const transcript = createHash('sha256')
    .update(bytes(hello, flight, exchange, finished))
    .digest();
  write(CHANGE_CIPHER, Buffer.of(1));
  seal(HANDSHAKE, message(20, prf(master, bytes('server finished', transcript), 12)));

  if ((await read())[0] !== DATA) return;
  seal(HANDSHAKE, message(0));
  afterRequest.push((await read())[0] === ALERT ? 'declined' : 'renegotiated');
  seal(DATA, reply('old', ['Connection: close']));
}

/** After each request it asks to renegotiate, records what the client did, and answers. */
export async function oldTlsServer(leaf: Issued) {
  const afterRequest: string[] = [];
  const server = createServer((socket) => void converse(socket, leaf, afterRequest).catch(() => socket.destroy()));
  return { ...(await listen(server, 'https')), afterRequest };
}

/** Answers a client that offers DHE-RSA-AES128-GCM-SHA256 with a 768-bit group, and passes any other on to `port`. */
export function weakDhFront(leaf: Issued, port: number) {
  const server = createServer((socket) => {
    socket.once('data', (hello: Buffer) => {
      const start = 46 + hello[43]!;
      const suites = hello.toString('hex', start, start + hello.readUInt16BE(start - 2)).match(/..../g)!;
      if (!suites.includes('009e')) {
        const onward = connect(port, '127.0.0.1').on('error', () => socket.destroy());
        onward.write(hello);
        return void socket.pipe(onward).pipe(socket);
      }
      const [group, ours] = [getDiffieHellman('modp1'), randomBytes(32)];
      const share = bytes(
        ...[group.getPrime(), group.getGenerator(), group.generateKeys()].map((part) => counted(2, part)),
      );
      const signature = sign('sha256', bytes(hello.subarray(11, 43), ours, share), leaf.privateKey);
      const flight = bytes(
        message(2, '\x03\x03', ours, '\x00\x00\x9e\x00', counted(2, bytes('\xff\x01\x00\x01\x00'))),
        message(11, counted(3, counted(3, leaf.der))),
        message(12, share, '\x04\x01', counted(2, signature)),
        message(14),
      );
      socket.end(bytes(Buffer.of(HANDSHAKE, 3, 3), counted(2, flight)));
    });
  });
  return listen(server, 'https');
}
