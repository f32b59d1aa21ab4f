import { posix } from 'node:path';
import { PassThrough } from 'node:stream';
import { Client, FTPError } from 'basic-ftp';
import type { FeedStorage } from '../interfaces.js';
import { unescapeUri } from '../uri.js';

/** `ftp://`, or `ftps://` for explicit TLS. Transfers are passive. */
export function ftpStorage(uri: URL): FeedStorage {
  const { dir, base } = posix.parse(unescapeUri(uri.pathname));
  const next = `${base}.next`;

  async function connect(): Promise<Client> {
    const client = new Client(60_000);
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
  async function exists(client: Client): Promise<boolean> {
    const isListed = async (): Promise<boolean> => (await client.list()).some(({ name }) => name === base);
    return client.size(base).then(() => true, isListed);
  }

  return {
    check: async () => (await connect()).close(),
    read: async () => ((await session(exists)) ? download() : undefined),
    write: (body) =>
      session(async (client) => {
        await client.uploadFrom(body, next);
        await client.rename(next, base).catch(async (error) => {
          // Servers on Windows do not rename onto an existing file.
          if (!(error instanceof FTPError) || !/exist/i.test(error.message)) throw error;
          await client.remove(base);
          await client.rename(next, base);
        });
      }),
  };
}
