/** Reads the tutorial as a list of things to do, from its fenced blocks. */

export interface Step {
  heading: string;
  /** What the reader types into a terminal. A file to save is a command that writes it. */
  script: string;
  /** Lines that the page says will appear, in their order. */
  expected: string[];
}

const hereDocument = (text: string) => `<<'END_OF_BLOCK'\n${text}\nEND_OF_BLOCK`;

/**
 * A `sh` block is run, and a `ts file=PATH` block is saved. A `text` block is the output of the block before it. A
 * `console` block is a dialogue with the last command before it, in which the lines after `> ` are typed.
 */
export function stepsOf(page: string): Step[] {
  const steps: Step[] = [];
  for (const { index, 1: kind, 2: body } of page.matchAll(/^```(.*)\n([\s\S]*?)\n```$/gm)) {
    const heading = [...page.slice(0, index).matchAll(/^## (.*)/gm)].at(-1)![1]!;
    const file = /^ts file=(\S+)$/.exec(kind!)?.[1];
    const lines = body!.split('\n');
    if (kind === 'sh') steps.push({ heading, script: body!, expected: [] });
    else if (file) steps.push({ heading, script: `cat > ${file} ${hereDocument(body!)}`, expected: [] });
    else if (kind === 'text') steps.at(-1)!.expected.push(...lines);
    else if (kind === 'console') {
      const typed = lines.filter((line) => line.startsWith('> ')).map((line) => line.slice(2));
      steps.at(-1)!.script += ` ${hereDocument(typed.join('\n'))}`;
      steps.at(-1)!.expected.push(...lines.filter((line) => !line.startsWith('> ')));
    } else throw new Error(`"${heading}" has a block of the kind "${kind}", which no test would run`);
  }
  return steps;
}

/** Matches output that holds these whole lines in order, after a prompt if any. `…` is any text, and a space any run of them. */
export function patternOf(lines: string[]): RegExp {
  const patterns = lines.map((line) =>
    line
      .trim()
      .replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
      .replace(/ +/g, ' +')
      .replace(/ \+… \+/g, ' (?:.* )?')
      .replaceAll('…', '.*'),
  );
  return new RegExp(patterns.map((pattern) => `^(?:.*> )? *${pattern}\\s*$`).join('[^]*?'), 'm');
}
