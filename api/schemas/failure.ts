import { z } from '@hono/zod-openapi';
import { FAILURE_CAUSES } from '../../protocol/failures.js';

export const Cause = z.enum(FAILURE_CAUSES).openapi('FailureCause');

export const FailureFields = {
  url: z.string().nullable(),
  method: z.string().nullable(),
  callback: z.string().nullable(),
  cause: Cause,
  status: z.int32().nullable(),
  error: z.string(),
  stack: z.string().nullable(),
};

export const KeptResponse = z.object({
  request: z.string().describe('The request as the crawler stores one, less its headers, cookies, body and logins'),
  contentType: z.string().nullable(),
  body: z.string().describe('The start of the body, in base64'),
  truncated: z.boolean(),
});

export const FailureDetail = z
  .object({
    id: z.int(),
    ...FailureFields,
    time: z.date(),
    response: KeptResponse.partial({ request: true }).nullable(),
  })
  .openapi('Failure');
