import { posix } from 'node:path';
import { PassThrough } from 'node:stream';
import { Client, enterPassiveModeIPv6, type FTPContext, FTPError, type FTPResponse } from 'basic-ftp';
import { connectForPassiveTransfer, parsePasvResponse } from 'basic-ftp/dist/transfer.js';
import type { GuardedStorage } from '../interfaces.js';
import { unescapeUri } from '../uri.js';

/** FTP's 5xx, which is an answer. A 4xx or a broken connection tells nothing. */
const isRefusal = (error: unknown): boolean => error instanceof FTPError && error.code >= 500;

/** A server behind NAT names an address that only it can reach, so, as in curl, only its port is taken. */
async function enterPassiveMode(ftp: FTPContext): Promise<FTPResponse> {
  try {
    return await enterPassiveModeIPv6(ftp);
  } catch (error) {
    if (ftp.closed || (error instanceof FTPError && !isRefusal(error))) throw error;
  }
  const reply = await ftp.request('PASV').catch((cause) => {
    throw isRefusal(cause) ? new Error(`the server allows no passive transfer (${cause.message})`) : cause;
  });
  await connectForPassiveTransfer(ftp.socket.remoteAddress!, parsePasvResponse(reply.message).port, ftp);
  return reply;
}

/** `ftp://`, or `ftps://` for explicit TLS. Transfers are passive. */
export function ftpStorage(uri: URL): GuardedStorage {
  const { dir, base } = posix.parse(unescapeUri(uri.pathname));
  const staged = (ticket: string): string => `${base}.${ticket}.next`;
  const setAside = `${base}.previous`;

  async function connect(): Promise<Client> {
    const client = new Client(60_000);
    client.prepareTransfer = enterPassiveMode;
    try {
      await client.access({
        host: uri.hostname.replace(/^\[|\]$/g, ''),
        port: Number(uri.port || 21),
        user: unescapeUri(uri.username) || undefined,
        password: unescapeUri(uri.password) || undefined,
        secure: uri.protocol === 'ftps:',
      });
      await client.cd(dir).catch(() => client.ensureDir(dir));
      return client;
    } catch (error) {
      client.close();
      throw error;
    }
  }

  async function session<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const client = await connect();
    return work(client).finally(() => client.close());
  }

  /** Ends only once the server has confirmed the transfer, since a broken one looks like a shorter file. */
  async function* download(): AsyncGenerator<Uint8Array> {
    const body = new PassThrough();
    const confirmed = session((client) => client.downloadTo(body, base));
    confirmed.catch((error) => body.destroy(error));
    yield* body;
    await confirmed;
  }

  /** A refused SIZE also covers a file that cannot be read, which must not be taken for none and replaced. */
  async function exists(client: Client, file: string): Promise<boolean> {
    const isListed = async (): Promise<boolean> => (await client.list()).some(({ name }) => name === file);
    return client.size(file).then(() => true, isListed);
  }

  /** Puts back a feed that a killed delivery had set aside. */
  async function feedExists(client: Client): Promise<boolean> {
    if (await exists(client, base)) return true;
    if (!(await exists(client, setAside))) return false;
    await client.rename(setAside, base);
    return true;
  }

  async function publish(client: Client, next: string): Promise<void> {
    await client.rename(next, base).catch(async (error) => {
      // Servers on Windows do not rename onto an existing file.
      if (!isRefusal(error) || !/exists|already exist/i.test(error.message)) throw error;
      await client.remove(setAside, true);
      await client.rename(base, setAside);
      await client.rename(next, base);
      await client.remove(setAside, true);
    });
  }

  const stage: NonNullable<GuardedStorage['stage']> = async (body, { ticket }) => {
    await session((client) => client.uploadFrom(body, staged(ticket)));
    return () => session((client) => publish(client, staged(ticket)));
  };

  return {
    // The listing shows that data can flow. Whether the server lets this user list is of no account.
    check: () =>
      session(async (client) => {
        await client.list(base).catch((error) => {
          if (!(error instanceof FTPError) || [421, 425, 426].includes(error.code)) throw error;
        });
      }),
    read: async () => ((await session(feedExists)) ? download() : undefined),
    stage,
    unstage: async (ticket) => void (await session((client) => client.remove(staged(ticket), true))),
    write: async (body, about) => (await stage(body, about))(),
    ticketArrived: async (ticket) => !(await session((client) => exists(client, staged(ticket)))),
  };
}
