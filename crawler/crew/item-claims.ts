import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ItemClaim } from '../../protocol/crew.js';

const KEYS_PER_CALL = 5000;

interface Waiting {
  claim: ItemClaim;
  resolve(isNew: boolean): void;
  reject(error: unknown): void;
}

/** Any worker may meet any item, so the store decides who is first. It is asked for all that wait, one call at a time. */
export class ItemClaims {
  isAsking = false;
  readonly #waiting: Waiting[] = [];

  constructor(private readonly ask: (claims: ItemClaim[]) => Promise<boolean[]>) {}

  claim(page: number, key: string): Promise<boolean> {
    if (!this.isAsking) void this.#askForWaiting();
    return new Promise((resolve, reject) => this.#waiting.push({ claim: [page, key], resolve, reject }));
  }

  async #askForWaiting(): Promise<void> {
    this.isAsking = true;
    await nextTurn();
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0, KEYS_PER_CALL);
      try {
        const fresh = await this.ask(batch.map(({ claim }) => claim));
        for (const [index, { resolve }] of batch.entries()) resolve(fresh[index]!);
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.isAsking = false;
  }
}
