/** A seeded source of whole numbers below a bound. A case has its own, so its number is enough to make it again. */
export function randomFor(seed, index) {
  let state = (Math.imul(seed, 0x9e3779b1) + Math.imul(index, 0x85ebca6b)) | 0;
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) % bound;
  };
}

const pick = (random, list) => list[random(list.length)];

function span(random, text, longest) {
  const start = random(text.length + 1);
  return [start, Math.min(start + 1 + random(longest), text.length)];
}

/** One of a target's samples, or a run of its tokens, with a few changes. Each character stands for a byte. */
export function mutate(random, { samples, tokens }) {
  const soup = (length) => Array.from({ length }, () => pick(random, tokens)).join('');
  let text = random(4) === 0 ? soup(1 + random(30)) : pick(random, samples);
  for (let changes = 1 + random(1 + random(8)); changes > 0; changes--) {
    const [start, end] = span(random, text, 24);
    const other = pick(random, samples);
    const [before, inside, after] = [text.slice(0, start), text.slice(start, end), text.slice(end)];
    text = pick(random, [
      () => before + after,
      () => before + inside.repeat(2 + random(6)) + after,
      () => before + soup(1) + inside + after,
      () => before + soup(1 + random(3)) + after,
      () => before + String.fromCharCode(random(256)) + inside.slice(1) + after,
      () => before + other.slice(...span(random, other, 200)) + inside + after,
      () => (random(3) === 0 ? before : text),
    ])();
  }
  return text;
}

/** A way to bring an input to any size, by repeating one or two of its parts or of the target's tokens. */
export function stretch(random, text, { tokens }) {
  const cuts = [random(text.length + 1), random(text.length + 1)].sort((a, b) => a - b);
  const part = (at) =>
    (random(2) === 0 && text.slice(at, at + 1 + random(60))) ||
    Array.from({ length: 1 + random(2) }, () => pick(random, tokens)).join('');
  const [first, second] = [part(cuts[0]), random(2) === 0 ? part(cuts[1]) : ''];
  const grow = (size) => {
    const times = Math.ceil(size / (first.length + second.length));
    return (
      text.slice(0, cuts[0]) + first.repeat(times) + text.slice(...cuts) + second.repeat(times) + text.slice(cuts[1])
    );
  };
  return { grow, recipe: [text.slice(0, cuts[0]), { repeat: first }, text.slice(...cuts), { repeat: second }] };
}
