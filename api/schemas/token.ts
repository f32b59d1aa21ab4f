import { z } from '@hono/zod-openapi';
import { RoleName } from './common.js';

export const TokenView = z
  .object({
    id: z.string(),
    name: z.string(),
    user: z.string().nullable(),
    role: RoleName.nullable().describe("The most that it may do; null for whatever its user's role allows"),
    createdAt: z.date(),
    lastUsedAt: z.date().nullable(),
  })
  .openapi('Token');

export const TokenList = z.object({ tokens: z.array(TokenView) });
export const CreatedToken = TokenView.extend({ token: z.string().describe('Shown this once') }).openapi('CreatedToken');
