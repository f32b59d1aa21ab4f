import type { IncomingMessage } from 'node:http';
import { serve } from '../platform/support.js';
import { until } from '../support/platform-client.js';

/** Stands between the jobs and the API. It can hold a commit back until the attempt's successor has begun to commit. */
export async function startCommitProxy(apiUrl: string) {
  /** By job, the latest attempt that has had items stored. */
  const progressed = new Map<string, number>();
  const held = new Map<string, { attempt: number; release(): void }>();
  /** What the API answered to each commit that was held back. */
  const lateAnswers: Promise<number>[] = [];
  let onHold: ((jobId: string) => boolean) | undefined;

  async function forward({ url, method, headers }: IncomingMessage, body: Buffer) {
    const init = { method, headers: { authorization: headers.authorization! }, body: method === 'GET' ? null : body };
    const reply = await fetch(apiUrl + url, init);
    return { status: reply.status, bytes: Buffer.from(await reply.arrayBuffer()) };
  }

  function hold(jobId: string, attempt: number, request: IncomingMessage, body: Buffer) {
    const answer = async () => {
      const { status } = await forward(request, body).catch(() => ({ status: 503 }));
      return status < 500 && status;
    };
    lateAnswers.push(
      new Promise<void>((release) => held.set(jobId, { attempt, release })).then(
        () => until(answer) as Promise<number>,
      ),
    );
  }

  const url = await serve(async (request, response) => {
    try {
      const body = Buffer.concat(await request.toArray());
      const [, jobId, number] = request.headers.authorization!.split('_') as [string, string, string];
      const hasItems = request.url!.endsWith('/commits') && JSON.parse(body.toString()).items.length > 0;
      if (hasItems && !held.has(jobId) && onHold?.(jobId)) {
        onHold = undefined;
        return hold(jobId, Number(number), request, body);
      }
      const { status, bytes } = await forward(request, body);
      if (hasItems && status < 300) {
        progressed.set(jobId, Number(number));
        if (Number(number) > (held.get(jobId)?.attempt ?? Infinity)) {
          held.get(jobId)!.release();
          held.delete(jobId);
        }
      }
      response.writeHead(status).end(bytes);
    } catch {
      response.destroy();
    }
  });

  return {
    url,
    progressed,
    lateAnswers,
    /** Holds the next commit with items for which `endSender` says that it has ended the attempt. */
    holdNext(endSender: (jobId: string) => boolean) {
      onHold = endSender;
    },
    isArmed: () => onHold !== undefined,
  };
}
