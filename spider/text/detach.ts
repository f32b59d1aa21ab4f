/** V8 copies a shorter substring, and makes a longer one a view of its parent. */
const SHORTEST_VIEW = 13;

/** An equal string that does not keep the page it was cut from alive. */
export function detach(text: string): string {
  // Slicing a concatenation flattens it into a fresh string first.
  return text.length < SHORTEST_VIEW ? text : ` ${text}`.slice(1);
}
