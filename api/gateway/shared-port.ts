import type { Server } from 'node:http';
import type { Socket } from 'node:net';

/** How HTTP/2 without TLS begins. No method of HTTP/1 begins so. */
const PREFACE = 'PRI';
const FIRST_BYTES_MS = 60_000;

/**
 * Gives `onHttp2` the server's connections that speak HTTP/2, and leaves it the others. Gives the function that drops
 * those which have not yet said anything.
 */
export function divertHttp2(server: Server, onHttp2: (socket: Socket) => void): () => void {
  const http1 = server.listeners('connection');
  const undecided = new Set<Socket>();
  server.removeAllListeners('connection').on('connection', (socket) => {
    const drop = (): void => void socket.destroy();
    const forget = (): void => void undecided.delete(socket);
    function decide(): void {
      const first: Buffer | null = socket.read(PREFACE.length);
      if (!first) return;
      forget();
      socket.off('readable', decide).off('timeout', drop).off('end', drop).off('close', forget).setTimeout(0);
      if (first.length < PREFACE.length) {
        socket.destroy();
        return;
      }
      socket.unshift(first);
      if (first.toString('latin1') === PREFACE) onHttp2(socket);
      else for (const listener of http1) listener.call(server, socket);
    }
    undecided.add(socket);
    socket
      .on('readable', decide)
      .on('error', drop)
      .on('end', drop)
      .on('close', forget)
      .setTimeout(FIRST_BYTES_MS, drop);
  });
  return () => {
    for (const socket of undecided) socket.destroy();
  };
}
