import { setTimeout as sleep } from 'node:timers/promises';
import { type ApiClient, path, Unreachable } from './api-client.js';
import type { Loose } from './define.js';

const MAX_RECONNECTS = 120;

export async function* linesOf(response: Response): AsyncGenerator<string> {
  let rest = '';
  try {
    for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
      const lines = (rest + text).split('\n');
      rest = lines.pop()!;
      yield* lines;
    }
  } catch {
    throw new Unreachable('The connection broke before the end of the reply. Try again.');
  }
}

/** Follows a job's events to its end, also across a restart of the API, and gives the ended job. */
export async function followJob(
  api: ApiClient,
  id: string,
  query: Loose,
  onLog: (line: string) => void,
): Promise<Loose> {
  let { cursor } = query;
  for (let failures = 0; ; await sleep(1000)) {
    try {
      let event = '';
      let number: string | undefined;
      for await (const line of linesOf(
        await api.send('GET', path`/api/jobs/${id}/events`, { query: { ...query, cursor } }),
      )) {
        failures = 0;
        const value = line.slice(line.indexOf(':') + 2);
        if (line.startsWith('event:')) event = value;
        if (line.startsWith('id:')) number = value;
        if (!line.startsWith('data:')) continue;
        if (event === 'end') return JSON.parse(value);
        if (event === 'log') onLog(value);
        cursor = number ?? cursor;
      }
    } catch (error) {
      if (!(error instanceof Unreachable) || ++failures > MAX_RECONNECTS) throw error;
      if (failures === 1) process.stderr.write(`${error.message} Waiting for it.\n`);
    }
  }
}
