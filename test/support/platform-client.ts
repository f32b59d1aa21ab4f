import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { removeFolder, scratchFolder } from './platform-services.js';

export const ENDED = ['COMPLETED', 'ERROR', 'STOPPED'];

/** Polls until `check` gives something truthy. The time only bounds a failure. */
export async function until<T>(check: () => T | Promise<T>, what = check.toString(), timeoutMs = 100_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(100)) {
    const result = await check();
    if (result) return result as NonNullable<T>;
  }
  throw new Error(`Never came true: ${what}`);
}

/** Builds a project from its files, or from a folder. */
export async function bundleOf(project: string | Record<string, string>): Promise<Uint8Array> {
  // The built copy, because building evaluates spiders in a thread that needs compiled code.
  const { buildBundle } = await import(new URL('../../dist/cli/authoring/project/bundle.js', import.meta.url).href);
  if (typeof project === 'string') return (await buildBundle(project)).bytes;
  const folder = scratchFolder();
  try {
    for (const [path, content] of Object.entries(project)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content);
    }
    return (await buildBundle(folder)).bytes;
  } finally {
    removeFolder(folder);
  }
}

/** A platform's REST API, as one token sees it. */
export class Api {
  constructor(
    public url: string,
    readonly token: string | undefined,
  ) {}

  as(token: string | undefined) {
    return new Api(this.url, token);
  }

  /** Gives any status. Bytes and forms go as they are, and other bodies as JSON. */
  async call(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const isRaw = body instanceof Uint8Array || body instanceof FormData || body instanceof URLSearchParams;
    const response = await fetch(this.url + path, {
      method,
      headers: { ...(this.token && { authorization: `Bearer ${this.token}` }), ...headers },
      body: isRaw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = /[/+]json(;|$)/.test(response.headers.get('content-type') ?? '');
    return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : text };
  }

  /** Gives the body, and throws unless the call succeeded. */
  async ok(method: string, path: string, body?: unknown): Promise<any> {
    const reply = await this.call(method, path, body);
    if (reply.status >= 300) throw new Error(`${method} ${path}: ${reply.status} ${reply.text}`);
    return reply.body;
  }

  get = (path: string) => this.ok('GET', path);
  post = (path: string, body?: unknown) => this.ok('POST', path, body);

  async deploy(project: string, source: string | Record<string, string> | Uint8Array, version?: string) {
    const bytes = source instanceof Uint8Array ? source : await bundleOf(source);
    return this.post(
      `/api/projects/${project}/versions${version ? `?name=${encodeURIComponent(version)}` : ''}`,
      bytes,
    );
  }

  queue = async (job: object): Promise<string> => (await this.post('/api/jobs', job)).id;
  job = (id: string) => this.get(`/api/jobs/${id}`);
  items = (id: string): Promise<any[]> => this.get(`/api/jobs/${id}/items?format=json`);
  logs = (id: string): Promise<any[]> => this.get(`/api/jobs/${id}/logs?format=json`);

  /** Waits for the job to meet a condition, and fails at once if it ends without. */
  jobWhen(id: string, condition: (job: any) => unknown, timeoutMs?: number) {
    const check = async () => {
      const job = await this.job(id);
      if (condition(job)) return job;
      if (ENDED.includes(job.status))
        throw new Error(`The job ended before ${condition}: ${JSON.stringify(job, null, 1)}`);
    };
    return until(check, `job ${id}: ${condition}`, timeoutMs);
  }

  ended = (id: string, timeoutMs?: number) => this.jobWhen(id, (job) => ENDED.includes(job.status), timeoutMs);
  run = async (job: object) => this.ended(await this.queue(job));
}
