interface Queue {
  running: number;
  waiting: (() => void)[];
}

/** Lets only so much work of one name run at once. The rest waits in order. */
export class Turns {
  readonly #queues = new Map<string, Queue>();

  async take<T>(name: string, limit: number, work: () => Promise<T>): Promise<T> {
    const queue = this.#queues.get(name) ?? { running: 0, waiting: [] };
    this.#queues.set(name, queue);
    if (queue.running < limit) queue.running++;
    else await new Promise<void>((resume) => queue.waiting.push(resume));
    try {
      return await work();
    } finally {
      const next = queue.waiting.shift();
      if (next) next();
      else if (--queue.running === 0) this.#queues.delete(name);
    }
  }
}
