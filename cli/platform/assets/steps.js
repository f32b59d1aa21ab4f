// Plain JavaScript with no imports, because `npm start` shows its first step before anything is installed or compiled.

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const CLEAR_LINE = '\r\x1b[K';

export function createSteps(stream) {
  const redraws = stream.isTTY && process.env.TERM !== 'dumb';
  const print = (line) => stream.write(`${redraws ? CLEAR_LINE : ''}${line}\n`);

  async function run(name, work) {
    const started = Date.now();
    const seconds = () => `${Math.round((Date.now() - started) / 1000)} s`;
    let frame = 0;
    const draw = () => stream.write(`${CLEAR_LINE}${FRAMES[frame++ % FRAMES.length]} ${name} (${seconds()})`);
    const timer = redraws ? setInterval(draw, 100) : undefined;
    if (!redraws) print(`${name} ...`);
    try {
      const result = await work();
      if (redraws) print(`✓ ${name} (${seconds()})`);
      return result;
    } catch (error) {
      if (redraws) print(`✗ ${name}`);
      throw error;
    } finally {
      clearInterval(timer);
    }
  }
  return { run, print };
}
