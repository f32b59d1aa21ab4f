import { describeError } from '../../protocol/log.js';

export interface Platform {
  url: string;
  token: string;
}

export interface CallOptions {
  query?: Record<string, unknown>;
  body?: object;
  bytes?: Uint8Array;
  headers?: Record<string, string>;
}

/** The platform gave no answer, or one that says to try again. */
export class Unreachable extends Error {}

/** A path whose inserted parts stay single segments, whatever they hold. */
export function path(literals: TemplateStringsArray, ...parts: string[]): string {
  const empty = parts.find((part) => /^\.{0,2}$/.test(part));
  if (empty !== undefined) throw new Error(`"${empty}" is no name or id.`);
  return String.raw(literals, ...parts.map(encodeURIComponent));
}

/** The API's advice names routes, and a person at the command line needs commands. */
function inCommandTerms(detail: string): string {
  return detail.replace('GET /api/jobs lists', '`dragline jobs list` shows');
}

export class ApiClient {
  /** `timeoutMs` bounds each call with its reply, so it does not suit streams. */
  constructor(
    readonly platform: Platform,
    readonly timeoutMs?: number,
  ) {}

  /** Throws the API's own words for any refusal. */
  async send(method: string, route: string, { query = {}, body, bytes, headers }: CallOptions = {}): Promise<Response> {
    const { url: base, token } = this.platform;
    const url = new URL(base + route);
    for (const [name, value] of Object.entries(query)) {
      for (const one of [value ?? []].flat()) url.searchParams.append(name, String(one));
    }
    const response = await fetch(url, {
      method,
      headers: {
        authorization: `Bearer ${token}`,
        'content-type': bytes ? 'application/octet-stream' : 'application/json',
        ...headers,
      },
      signal: this.timeoutMs === undefined ? undefined : AbortSignal.timeout(this.timeoutMs),
      body: bytes ?? (body && JSON.stringify(body)),
    }).catch((error: Error) => {
      throw new Unreachable(
        `${base} cannot be reached (${describeError(error.cause ?? error)}). Check that the platform runs there.`,
      );
    });
    if (response.ok) return response;
    const problem = (await response.json().catch(() => ({}))) as { detail?: string };
    const message =
      (problem.detail && inCommandTerms(problem.detail)) ??
      `${base} answered ${response.status}. Check that it is the address of a running Dragline API.`;
    throw response.status >= 502 ? new Unreachable(message) : new Error(message);
  }

  async json<T>(method: string, route: string, options?: CallOptions): Promise<T> {
    const response = await this.send(method, route, options);
    if (response.status === 204) return {} as T;
    if (response.headers.get('content-type')?.includes('json')) return (await response.json()) as T;
    throw new Error(`${this.platform.url} did not answer in JSON. Check that it is the address of a Dragline API.`);
  }
}
