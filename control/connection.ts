import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { describeError } from '../protocol/log.js';
import { DIRECT_CHANNEL, type TemporalTarget } from '../protocol/temporal-target.js';
import { SEARCH_ATTRIBUTES } from '../protocol/workflows.js';

const KEYWORD = 2;

/** Connects at the first call, and again after every outage. */
export function temporalClient({ namespace, ...connection }: TemporalTarget): Client {
  const channelArgs = {
    ...DIRECT_CHANNEL,
    'grpc.initial_reconnect_backoff_ms': 200,
    'grpc.max_reconnect_backoff_ms': 2000,
  };
  return new Client({ connection: Connection.lazy({ ...connection, channelArgs }), namespace });
}

export function hasSearchAttributes(client: Client): Promise<boolean> {
  const conditions = Object.values(SEARCH_ATTRIBUTES).map((name) => `${name} = 'x'`);
  return client.workflow.count(conditions.join(' and ')).then(
    () => true,
    () => false,
  );
}

/**
 * Registers our search attributes. Gives the reason when that is not allowed, as on Temporal Cloud, and they do not
 * exist either: workflows then go without them.
 */
export async function registerSearchAttributes(client: Client): Promise<string | undefined> {
  const { namespace } = client.options;
  const names = Object.values(SEARCH_ATTRIBUTES);
  if (await hasSearchAttributes(client)) return undefined;
  try {
    const searchAttributes = Object.fromEntries(names.map((name) => [name, KEYWORD]));
    await (client.connection as Connection).operatorService.addSearchAttributes({ namespace, searchAttributes });
  } catch (error) {
    return describeError(error);
  }
  // The server's caches take a moment to learn of them.
  for (let tries = 0; tries < 60 && !(await hasSearchAttributes(client)); tries++) await sleep(500);
  return undefined;
}
