import type { Checkpoint, Commit, Handout, SeenKey } from '../../../protocol/commit.js';
import type { ItemClaim, Split } from '../../../protocol/crew.js';
import type { FailureGroup } from '../../../protocol/failures.js';
import type { PaceCall, PaceReply } from '../../../protocol/pace.js';
import type { CrawlStore } from '../../stores/store.js';
import type { Answer, Call, Calls } from './calls.js';

/** The store of a worker on one machine, which is its parent process. */
export class WorkerStore implements CrawlStore {
  readonly isLocal = true;
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  #lastId = 0;

  constructor() {
    process.on('message', (answer: Answer) => this.#waiting.get(answer.id)?.(answer));
  }

  open(split: Split = 'site'): Promise<Checkpoint> {
    return this.#call('open', split);
  }

  commit(commit: Commit): Promise<Handout> {
    return this.#call('commit', commit);
  }

  claim(claims: ItemClaim[]): Promise<boolean[]> {
    return this.#call('claim', claims);
  }

  seen(keys: SeenKey[]): Promise<boolean[]> {
    return this.#call('seen', keys);
  }

  readonly pace = (call: PaceCall): Promise<PaceReply> => this.#call('pace', call);

  async *items(): AsyncIterable<string[]> {
    const reading = ++this.#lastId;
    for (let batch = await this.#call('items', reading); batch; batch = await this.#call('items', reading)) yield batch;
  }

  failures(): Promise<FailureGroup[]> {
    return this.#call('failures', null);
  }

  pending(): never {
    throw new Error('A worker is handed its requests.');
  }

  seenKeys(): never {
    throw new Error('A worker keeps no copy of the seen set.');
  }

  async close(): Promise<void> {}

  async #call<Name extends keyof Calls>(
    name: Name,
    argument: Parameters<Calls[Name]>[0],
  ): Promise<Awaited<ReturnType<Calls[Name]>>> {
    const id = ++this.#lastId;
    const { result, error } = await new Promise<Answer>((resolve) => {
      this.#waiting.set(id, resolve);
      process.send!({ id, name, argument } satisfies Call);
    });
    this.#waiting.delete(id);
    if (error !== undefined) throw new Error(error);
    return result as Awaited<ReturnType<Calls[Name]>>;
  }
}
