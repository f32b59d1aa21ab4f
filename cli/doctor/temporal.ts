import { isGrpcServiceError } from '@temporalio/client';
import { hasSearchAttributes, temporalClient } from '../../control/connection.js';
import { describeError } from '../../protocol/log.js';
import type { TemporalTarget } from '../../protocol/temporal-target.js';
import { SEARCH_ATTRIBUTES } from '../../protocol/workflows.js';
import { Fault, type Notes } from './report.js';

const DEADLINE_MS = 10_000;
const [DEADLINE_EXCEEDED, NOT_FOUND, PERMISSION_DENIED, UNAUTHENTICATED] = [4, 5, 7, 16];

function remedyFor(code: number | undefined, { namespace }: TemporalTarget): string {
  if (code === NOT_FOUND)
    return `Run \`temporal operator namespace create --namespace ${namespace}\`, or correct TEMPORAL_NAMESPACE.`;
  if (code === PERMISSION_DENIED || code === UNAUTHENTICATED)
    return `Give TEMPORAL_API_KEY, or the client certificate, the right to write in namespace ${namespace}.`;
  return 'Check that Temporal runs there and can be reached, and check TEMPORAL_ADDRESS and the TEMPORAL_TLS variables.';
}

export async function checkTemporal(target: TemporalTarget, notes: Notes): Promise<true> {
  const { address, namespace } = target;
  const client = temporalClient(target);
  const call = <T>(work: () => Promise<T>): Promise<T> => client.withDeadline(Date.now() + DEADLINE_MS, work);
  try {
    await call(() => client.workflowService.describeNamespace({ namespace }));
    notes.ok(`Temporal at ${address} has the namespace ${namespace}`);
    if (!(await call(() => hasSearchAttributes(client)))) {
      notes.warn(
        'Workflows cannot be searched by project, spider or job',
        `Create the search attributes ${Object.values(SEARCH_ATTRIBUTES).join(', ')} as keywords, and restart the platform.`,
      );
    }
    return true;
  } catch (error) {
    const code: number | undefined = isGrpcServiceError(error) ? error.code : undefined;
    const cause = code === DEADLINE_EXCEEDED ? `no answer within ${DEADLINE_MS / 1000} s` : describeError(error);
    throw new Fault(`Temporal at ${address} cannot be used: ${cause}`, remedyFor(code, target));
  } finally {
    await client.connection.close();
  }
}
