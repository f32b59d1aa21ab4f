import type { Outcome } from '../../protocol/workflows.js';

/** Scrapy, or its installer, ended in a way that decides how the attempt ends. */
export class ScrapyEnded extends Error {
  override readonly name = 'ScrapyEnded';

  constructor(readonly outcome: Outcome) {
    super(outcome.message);
  }
}
