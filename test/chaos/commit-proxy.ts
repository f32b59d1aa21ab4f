import type { IncomingMessage } from 'node:http';
import { serve } from '../platform/support.js';
import { until } from '../support/platform-client.js';

/** Is offered each commit with items. To hold one, it ends the sender, and gives a promise of the time to let it go. */
type Hold = (jobId: string, attempt: number) => Promise<unknown> | false;

/** Stands between the jobs and the API. It can hold a commit back until others have taken its attempt's place. */
export async function startCommitProxy(apiUrl: string) {
  /** By job, the number of its commits that had items. */
  const progressed = new Map<string, number>();
  /** What the API answered to each commit that was held back. */
  const lateAnswers: Promise<number>[] = [];
  let onHold: Hold | undefined;

  async function forward({ url, method, headers }: IncomingMessage, body: Buffer) {
    const init = { method, headers: { authorization: headers.authorization! }, body: method === 'GET' ? null : body };
    const reply = await fetch(apiUrl + url, init);
    return { status: reply.status, bytes: Buffer.from(await reply.arrayBuffer()) };
  }

  function hold(release: Promise<unknown>, request: IncomingMessage, body: Buffer) {
    const answer = async () => {
      const { status } = await forward(request, body).catch(() => ({ status: 503 }));
      return status < 500 && status;
    };
    lateAnswers.push(release.then(() => until(answer, 'a late commit is answered', 600_000) as Promise<number>));
  }

  const url = await serve(async (request, response) => {
    try {
      const body = Buffer.concat(await request.toArray());
      const [, jobId, number] = request.headers.authorization!.split('_') as [string, string, string];
      const hasItems = request.url!.endsWith('/commits') && JSON.parse(body.toString()).items.length > 0;
      const release = hasItems && onHold?.(jobId, Number(number));
      if (release) {
        onHold = undefined;
        return hold(release, request, body);
      }
      const { status, bytes } = await forward(request, body);
      if (hasItems && status < 300) progressed.set(jobId, (progressed.get(jobId) ?? 0) + 1);
      response.writeHead(status).end(bytes);
    } catch {
      response.destroy();
    }
  });

  return {
    url,
    progressed,
    lateAnswers,
    holdNext(endSender: Hold) {
      onHold = endSender;
    },
    isArmed: () => onHold !== undefined,
  };
}
