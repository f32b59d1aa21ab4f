import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import * as workflows from '../../workflows/index.js';

const folder = new URL('fixtures/histories/', import.meta.url);
const workflowBundle = { codePath: fileURLToPath(new URL('../../dist/workflows.bundle.js', import.meta.url)) };
const names = readdirSync(folder);
const textOf = (name: string) => readFileSync(new URL(name, folder), 'utf8');

Runtime.install({
  logger: new DefaultLogger('ERROR', () => {}),
  telemetryOptions: { logging: { filter: { core: 'ERROR' }, forward: {} } },
});

async function replayErrors(texts: string[]) {
  const histories = texts
    .map((text) => JSON.parse(text))
    .map(({ workflowId, events }) => ({ workflowId, history: { events } }));
  const errors = [];
  for await (const { workflowId, error } of Worker.runReplayHistories({ workflowBundle }, histories)) {
    errors.push(error && `${workflowId}: ${error.name}`);
  }
  return errors;
}

test('every workflow has a recorded history', () => {
  expect(new Set(names.map((name) => name.split('-')[0]))).toEqual(new Set(Object.keys(workflows)));
});

test('the recorded histories replay against this code, so an upgrade cannot break a running workflow', async () => {
  expect(await replayErrors(names.map(textOf))).toEqual(names.map(() => undefined));
});

test('a history that went another way is noticed', async () => {
  const text = names.map(textOf).find((history) => history.includes('"removeJob"'))!;
  expect(await replayErrors([text.replace('"removeJob"', '"somethingElse"')])).toEqual([
    expect.stringContaining('Determinism'),
  ]);
});
