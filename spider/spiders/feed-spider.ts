import type { Response } from '../http/response.js';
import { type CallbackResult, collectOutputs, isAsync, type Output, toOutputs } from '../output.js';
import { DEFAULT_CALLBACK, Spider } from '../spider.js';
import { unpacked } from './gzip.js';

/** The method that cuts a feed into its rows. */
export const ROWS: unique symbol = Symbol('rows');
/** The method that calls the user's callback for a row. */
export const READ_ROW: unique symbol = Symbol('read row');

/** What the XML and CSV spiders share: each row is read, and its outputs are yielded, before the next is parsed. */
export abstract class FeedSpider<Row> extends Spider {
  /** The feed's encoding, for one that states none or a wrong one. */
  encoding: string | undefined = undefined;

  /** Changes the response before it is read. */
  adaptResponse(response: Response): Response | Promise<Response> {
    return response;
  }

  /** Sees the outputs of each row, and returns those to keep. */
  processResults(_response: Response, results: Output[]): CallbackResult {
    return results;
  }

  /** The callback for a feed. Requests that name no callback get it. */
  async *parseFeed(received: Response): AsyncGenerator<Output> {
    const plain = unpacked(received, this);
    const response = await this.adaptResponse(this.encoding ? plain.replace({ encoding: this.encoding }) : plain);
    for await (const rows of this[ROWS](response)) {
      for (const row of rows) {
        const outputs = toOutputs(this[READ_ROW](response, row));
        const results = toOutputs(
          this.processResults(response, isAsync(outputs) ? await collectOutputs(outputs) : [...outputs]),
        );
        if (isAsync(results)) yield* results;
        else for (const result of results) yield result;
      }
    }
  }

  override [DEFAULT_CALLBACK](response: Response): CallbackResult {
    return this.parseFeed(response);
  }

  /** The rows in lazy runs, so that a row costs no promise of its own. */
  abstract [ROWS](response: Response): Iterable<Iterable<Row>> | AsyncIterable<Iterable<Row>>;

  abstract [READ_ROW](response: Response, row: Row): CallbackResult;
}
