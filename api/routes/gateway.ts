import { z } from '@hono/zod-openapi';
import { GATEWAY_METHODS } from '../../protocol/gateway.js';
import type { Router } from '../router.js';

export function gatewayRoutes(router: Router): void {
  router.add(
    {
      method: 'post',
      path: '/api/attempt/temporal',
      tag: 'Attempts',
      access: 'attempt',
      summary: "Make one of the gateway's gRPC calls, from behind a proxy that does not pass gRPC",
      description: "Both messages are Temporal's, in base64. `code` is a gRPC status.",
      body: z.object({ method: z.enum(GATEWAY_METHODS), message: z.string() }),
      reply: z.object({ code: z.int(), message: z.string().optional(), details: z.string().optional() }),
    },
    async ({ c, ref, body }) => {
      const request = Buffer.from(body.message, 'base64');
      const reply = await router.services.gateway.answer(body.method, ref, request, c.req.raw.signal);
      return 'message' in reply ? { ...reply, message: Buffer.from(reply.message).toString('base64') } : reply;
    },
  );
}
