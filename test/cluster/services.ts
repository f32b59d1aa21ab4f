import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { startTestPostgres, startTestTemporal } from '../support/platform-services.js';

/** A real Postgres and Temporal that pods can reach. They listen on loopback, and `host` relays to them. */
export async function startServices(host: string) {
  const [postgres, temporal] = await Promise.all([startTestPostgres(), startTestTemporal()]);

  async function relayTo(address: string): Promise<string> {
    const target = { host: '127.0.0.1', port: Number(address.split(':')[1]), noDelay: true };
    const relay = createServer({ noDelay: true }, (socket) => pipeline(socket, connect(target), socket, () => {}));
    await once(relay.listen(0, host).unref(), 'listening');
    return `${host}:${(relay.address() as any).port}`;
  }

  const url = new URL(postgres.url);
  url.host = await relayTo(url.host);
  return {
    environment: { DATABASE_URL: url.href, TEMPORAL_ADDRESS: await relayTo(temporal.address) },
    stop: async () => void (await Promise.all([postgres.stop(), temporal.stop()])),
  };
}
