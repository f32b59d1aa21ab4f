import type { FailureCause } from '../../protocol/failures.js';

/** A callback, or a pipeline's step, neither yielded nor ended in time. */
export class CallbackTimeout extends Error {
  override readonly name = 'CallbackTimeout';

  constructor(seconds: number) {
    super(`It went ${seconds} s without yielding or ending. Mend it, or raise CALLBACK_TIMEOUT.`);
    // The engine's timer is no place to look.
    this.stack = `${this.name}: ${this.message}`;
  }
}

/** A page did what would have ended the process, or has ended earlier ones. */
export class PageCrash extends Error {
  override readonly name = 'PageCrash';

  constructor(
    message: string,
    readonly kind: FailureCause = 'crash',
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** So many pages sank the process that the fault is the spider's, and not theirs. */
export class PagesKeepSinking extends Error {
  override readonly name = 'PagesKeepSinking';
}

export function causeOf(error: Error, otherwise: FailureCause): FailureCause {
  if (error instanceof PageCrash) return error.kind;
  return error instanceof CallbackTimeout ? 'timeout' : otherwise;
}
