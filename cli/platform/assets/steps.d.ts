export interface Steps {
  /** Names the work while it runs: on a terminal with a spinner and a clock, and elsewhere in one plain line. */
  run<T>(name: string, work: () => Promise<T>): Promise<T>;
  /** Prints a line above the step that is running. */
  print(line: string): void;
}

export function createSteps(stream: { isTTY?: boolean; write(text: string): unknown }): Steps;
