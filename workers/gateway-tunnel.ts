import { promisify } from 'node:util';
import { type handleUnaryCall, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { PlatformError, type PlatformLink } from '../crawler/stores/platform/link.js';
import { GATEWAY_METHODS, type GatewayMethod, grpcPath, type TunnelReply } from '../protocol/gateway.js';
import { describeError } from '../protocol/log.js';

/**
 * Stands in for the gateway on loopback, and carries each call to it as a plain request. A proxy before the API seldom
 * passes gRPC. Gives its address. It serves only callers that hold `authorization` already.
 */
export async function openTunnel(link: PlatformLink, authorization: string): Promise<string> {
  const carry =
    (method: GatewayMethod): handleUnaryCall<Buffer, Buffer> =>
    async ({ metadata, request }, respond) => {
      if (metadata.get('authorization')[0] !== authorization) return respond({ code: status.UNAUTHENTICATED });
      const { code, message, details } = await link
        .json<TunnelReply>('POST', 'temporal', { method, message: request.toString('base64') })
        .catch((error: unknown): TunnelReply => {
          const isFenced = error instanceof PlatformError && error.kind === 'fenced';
          return { code: isFenced ? status.UNAUTHENTICATED : status.UNAVAILABLE, details: describeError(error) };
        });
      if (message === undefined) respond({ code, details: details ?? '' });
      else respond(null, Buffer.from(message, 'base64'));
    };
  const server = new Server();
  const same = (bytes: Buffer): Buffer => bytes;
  for (const method of GATEWAY_METHODS) server.register(grpcPath(method), carry(method), same, same, 'unary');
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', ServerCredentials.createInsecure());
  return `127.0.0.1:${port}`;
}
