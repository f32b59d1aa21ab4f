const WIDTH = 8;

/** Works through the entries in order, a few at a time. One that fails does not keep the others from being done. */
export async function inParallel<T>(entries: readonly T[], work: (entry: T) => Promise<unknown>): Promise<void> {
  const remaining = entries.values();
  const errors: unknown[] = [];
  async function drain(): Promise<void> {
    for (const entry of remaining) await work(entry).catch((error: unknown) => errors.push(error));
  }
  await Promise.all(Array.from({ length: WIDTH }, drain));
  if (errors.length > 0) throw errors[0];
}
