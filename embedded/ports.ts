import { createServer } from 'node:net';

function tryPort(host: string, port: number): Promise<number | undefined> {
  return new Promise((resolve) => {
    const server = createServer();
    server.once('error', () => resolve(undefined));
    server.listen(port, host, () => {
      const { port: bound } = server.address() as { port: number };
      server.close(() => resolve(bound));
    });
  });
}

/**
 * A port that nothing listens on: `preferred` if it can be had. Others come from below the range that the kernel
 * gives to outgoing connections, so that none of those takes the port while its service starts or restarts.
 */
export async function freePort(host: string, preferred?: number): Promise<number> {
  let port = preferred === undefined ? undefined : await tryPort(host, preferred);
  for (let tries = 0; port === undefined && tries < 200; tries++) {
    port = await tryPort(host, 12_000 + Math.floor(Math.random() * 18_000));
  }
  if (port === undefined) throw new Error(`No free port on ${host}. Check that this is an address of this machine.`);
  return port;
}
