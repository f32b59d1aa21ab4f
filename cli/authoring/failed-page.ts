/** Loads a job's failed page from the platform, for the commands that try code on one. */
import { argsAsText } from '../../protocol/attempt.js';
import type { KeptResponse } from '../../protocol/failures.js';
import { Request } from '../../spider/http/request.js';
import { Response } from '../../spider/http/response.js';
import { requestFromJson } from '../../spider/http/stored-request.js';
import { ApiClient, path } from '../client/api-client.js';
import { choosePlatform } from '../client/platforms.js';

export interface FailedPageFlags {
  job?: string;
  platform?: string;
}

export interface StoredPage {
  spider: string;
  /** The job's arguments, as a spider gets them. */
  args: Record<string, string>;
  /** Its request has the callback, `meta` and `cbKwargs` that it had, and no headers, cookies or body. */
  response: Response;
}

interface Listed {
  id: number;
  url: string | null;
  status: number | null;
}

async function findId(api: ApiClient, job: string, url: string | undefined): Promise<number> {
  let found: Listed | undefined;
  for (let cursor: string | null = '0'; cursor !== null; ) {
    const query: Record<string, unknown> = { contains: url, cursor, limit: 1000 };
    const page = await api.json<{ failures: Listed[]; nextCursor: string | null }>(
      'GET',
      path`/api/jobs/${job}/failures/page`,
      { query },
    );
    const exact = page.failures.find((failure) => (url ? failure.url === url : failure.status !== null));
    if (exact) return exact.id;
    if (url) found ??= page.failures[0];
    cursor = page.nextCursor;
  }
  if (found) return found.id;
  throw new Error(
    `Job ${job} has no failed page${url ? ` at ${url}` : ' with a response'}. \`dragline jobs failures ${job}\` lists them.`,
  );
}

function requestOf(url: string, { request }: KeptResponse): Request {
  try {
    return requestFromJson(request);
  } catch {
    console.error(
      "warning: The request's meta and cbKwargs are missing. They need the role developer, and a size that was kept.",
    );
    return new Request(url);
  }
}

/** `which` is a failure's URL, a part of that, or its id. */
export async function loadFailedPage(which: string | undefined, flags: FailedPageFlags): Promise<StoredPage> {
  const api = new ApiClient(choosePlatform(process.env, flags.platform));
  const id = flags.job!;
  const job = await api.json<{ spider: string; args: Record<string, unknown> }>('GET', path`/api/jobs/${id}`);
  const number = which !== undefined && /^\d+$/.test(which) ? which : String(await findId(api, id, which));
  const {
    url,
    status,
    error,
    response: kept,
  } = await api.json<{ url: string; status: number; error: string; response: KeptResponse | null }>(
    'GET',
    path`/api/jobs/${id}/failures/${number}`,
  );
  if (!kept) throw new Error(`That page has no stored response, as none came: ${error}`);
  const body = Buffer.from(kept.body, 'base64');
  if (kept.truncated) console.error(`warning: Only the first ${body.length} bytes of ${url} were kept.`);
  const request = requestOf(url, kept);
  const headers = kept.contentType === null ? {} : { 'content-type': kept.contentType };
  const response = new Response(url, { status, headers, body, request, encoding: request.meta.responseEncoding });
  return { spider: job.spider, args: argsAsText(job.args), response };
}
