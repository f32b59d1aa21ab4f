/** A request that cannot be granted. The message names the cause and the remedy, and is fit to show the caller. */
export class Refusal extends Error {
  constructor(
    readonly kind: 'invalid' | 'unauthenticated' | 'forbidden' | 'missing' | 'conflict' | 'unavailable',
    message: string,
  ) {
    super(message);
  }
}

/** The choices for a message, cut short when they are very many. */
export function choices(names: readonly string[]): string {
  if (names.length === 0) return 'none';
  return names.length > 50 ? `${names.slice(0, 50).join(', ')} and ${names.length - 50} more` : names.join(', ');
}
