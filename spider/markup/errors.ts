/** How deep elements may nest, in HTML and XML alike. Browsers stop nesting at 512. */
export const MAX_DEPTH = 10_000;

/** A page, sitemap or feed that cannot be read: it passes a limit, is damaged, or is not what it should be. */
export class MarkupError extends Error {
  override readonly name = 'MarkupError';
  // Private, because a logged error is printed with its fields, and the message says this already.
  readonly #reason: string;

  constructor(reason: string, url?: string) {
    super(`${url ?? 'The document'} ${reason}`);
    this.#reason = reason;
  }

  /** The message, without the document's name. */
  get reason(): string {
    return this.#reason;
  }
}

export function tooDeep(): MarkupError {
  return new MarkupError(`nests elements more than ${MAX_DEPTH} deep, which is the limit. Read it as response.text.`);
}

/** Names the document in a `MarkupError`. Any other error is returned as it is. */
export function naming(error: unknown, url: string | undefined): unknown {
  return error instanceof MarkupError ? new MarkupError(error.reason, url) : error;
}
