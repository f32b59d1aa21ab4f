import { randomInt } from 'node:crypto';

// Without vowels an id spells no word, and with a letter first no tool takes it for a number.
const LETTERS = 'bcdfghjkmnpqrstvwxz';
const ALPHABET = `${LETTERS}23456789`;

/** Short, random and lower-case: fit for a URL, a workflow id and a Kubernetes name. */
export function randomId(length: number = 12): string {
  const pick = (from: string): string => from[randomInt(from.length)]!;
  return pick(LETTERS) + Array.from({ length: length - 1 }, () => pick(ALPHABET)).join('');
}
