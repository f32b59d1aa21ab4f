// Fuzzes one target, in a thread that watch.js can end.
import { parentPort, workerData } from 'node:worker_threads';
import { mutate, randomFor, stretch } from './mutate.js';
import { feed, TARGETS } from './targets.js';

/** In bytes. The first step of ten finds a suspect, and the second confirms it. */
const SIZES = [4_000, 40_000, 400_000];
/** Ten times the size may take this many times as long: caches and the collector blur a linear 10, and a square is 100. */
const MAX_GROWTH = 35;
/** Shorter times, in milliseconds, are noise. */
const MEASURABLE = 10;
const STRETCH_EVERY = 25;
const MAX_FAULTS = 5;

const { name, seed, seconds, first, progress } = workerData;
const target = TARGETS[name];

function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function timeOf(text, tries) {
  let least = Number.POSITIVE_INFINITY;
  for (let turn = 0; turn < tries; turn++) {
    const start = cpuMilliseconds();
    await feed(target, text);
    least = Math.min(least, cpuMilliseconds() - start);
  }
  return least;
}

async function checkGrowth({ grow, recipe }) {
  if ((await timeOf(grow(SIZES[1]), 1)) < MEASURABLE) return;
  const times = [];
  for (const size of SIZES) {
    times.push(await timeOf(grow(size), size === SIZES[2] ? 1 : 3));
    if (times.length > 1 && times.at(-1) < times.at(-2) * MAX_GROWTH) return;
  }
  throw new Error(`${times.map(Math.round).join(', ')} ms for ${SIZES.join(', ')} bytes of ${JSON.stringify(recipe)}`);
}

await target.open?.();
const result = { cases: 0, taken: 0, stretched: 0, faults: [] };
const end = Date.now() + seconds * 1000;
do {
  const index = first + result.cases++;
  Atomics.store(progress, 0, index);
  const random = randomFor(seed, index);
  const text = mutate(random, target);
  try {
    if (await feed(target, text)) result.taken++;
    if (index % STRETCH_EVERY !== 0) continue;
    result.stretched++;
    await checkGrowth(stretch(random, text, target));
  } catch (error) {
    result.faults.push(`case ${index}, ${JSON.stringify(text.slice(0, 300))}: ${error.stack.slice(0, 4000)}`);
  }
} while (Date.now() < end && result.faults.length < MAX_FAULTS);
await target.close?.();
parentPort.postMessage(result);
