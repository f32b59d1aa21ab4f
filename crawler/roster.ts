/**
 * The few things that are under way, oldest first. Not a `Set`: one whose members keep changing makes V8 link each
 * outgrown table to the next, which carries past members, and the pages that they hold, into the old generation.
 */
export class Roster<T> {
  readonly #members: T[] = [];

  get members(): readonly T[] {
    return this.#members;
  }

  add(member: T): void {
    this.#members.push(member);
  }

  delete(member: T): void {
    const at = this.#members.indexOf(member);
    if (at >= 0) this.#members.splice(at, 1);
  }
}
