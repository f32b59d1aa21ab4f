import type { Fetch } from '../../protocol/commit.js';
import { Response } from '../../spider/http/response.js';
import type { HostTable } from '../frontier/hosts.js';
import type { ScrapyProcess } from './child.js';
import type { FromScrapy } from './messages.js';
import { requestFor } from './requests.js';

/** Has Scrapy's transfers to a host with a budget take their turns in the host table. Scrapy paces all others alone. */
export class Turns {
  readonly #running = new Map<number, (fetch: Fetch) => void>();

  constructor(
    private readonly hosts: HostTable,
    private readonly child: ScrapyProcess,
  ) {}

  ask(turn: NonNullable<FromScrapy['turn']>): void {
    const request = requestFor(turn);
    if (!this.hosts.isLimited(request)) {
      this.child.send({ turn: [turn.number, false] });
      return;
    }
    // The table writes the line of the request log, and Scrapy deals with the error.
    this.hosts.send(request, () => this.#transfer(turn.number)).catch(() => {});
  }

  end({ number, fetch }: NonNullable<FromScrapy['turnEnded']>): void {
    this.#running.get(number)?.(fetch);
    this.#running.delete(number);
  }

  async #transfer(number: number): Promise<Response> {
    this.child.send({ turn: [number, true] });
    const { url, status, bytes, error = '' } = await new Promise<Fetch>((end) => this.#running.set(number, end));
    // Only the body's length is read, and memory that is never touched costs nothing.
    if (status !== null) return new Response(url, { status, body: Buffer.allocUnsafe(bytes) });
    const [name, ...message] = error.split(': ');
    throw Object.assign(new Error(message.join(': ')), { name });
  }
}
