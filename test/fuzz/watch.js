// One target's process. A hang is told by CPU time, so a busy machine is never taken for one.
import { Worker } from 'node:worker_threads';

const HANG_SECONDS = 30;
/** For a case that waits for ever and so uses no CPU. */
const STALL_SECONDS = 1800;

const options = JSON.parse(process.argv[2]);
const progress = new Int32Array(new SharedArrayBuffer(4));
const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
const finish = (result) => process.send({ ...result, cpuSeconds: Math.round(cpuSeconds()) }, () => process.exit());
const fail = (problem) => finish({ cases: progress[0] - options.first, faults: [`case ${progress[0]} ${problem}`] });

new Worker(new URL('worker.js', import.meta.url), {
  workerData: { ...options, progress },
  resourceLimits: { stackSizeMb: 1 },
})
  .on('message', finish)
  .on('error', (error) => fail(`ended the thread: ${error.stack}`));

let last = { index: -1 };
setInterval(() => {
  const now = { index: Atomics.load(progress, 0), cpu: cpuSeconds(), wall: process.uptime() };
  if (now.index !== last.index) last = now;
  if (now.cpu - last.cpu > HANG_SECONDS || now.wall - last.wall > STALL_SECONDS) fail('hangs');
}, 1000);
process.on('disconnect', () => process.exit(1));
