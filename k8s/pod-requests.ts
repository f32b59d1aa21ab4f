import type { V1Container, V1ContainerStatus, V1Pod } from '@kubernetes/client-node';
import { parseQuantity, toMillis, toUnits } from '../dispatch/quantity.js';
import type { Resources } from '../dispatch/resources.js';

type ResourceList = Record<string, string> | undefined;

/** What the scheduler counts for a pod. Sums are exact, and rounded up once, as its are. */
export function podRequests(pod: V1Pod): Resources {
  return { cpuMillis: toMillis(effectiveRequest(pod, 'cpu')), memoryBytes: toUnits(effectiveRequest(pod, 'memory')) };
}

function max(...amounts: bigint[]): bigint {
  let largest = 0n;
  for (const amount of amounts) if (amount > largest) largest = amount;
  return largest;
}

function effectiveRequest({ spec, status }: V1Pod, resource: 'cpu' | 'memory'): bigint {
  const amount = (list: ResourceList): bigint => (list?.[resource] === undefined ? 0n : parseQuantity(list[resource]));
  const infeasible = status?.conditions?.some(
    ({ type, reason }) => type === 'PodResizePending' && reason === 'Infeasible',
  );

  /** During a resize in place, the old and the new size are both held, unless the new one can never be granted. */
  function held(wanted: ResourceList, actual?: Pick<V1ContainerStatus, 'resources' | 'allocatedResources'>): bigint {
    if (!actual?.resources) return amount(wanted);
    return max(infeasible ? 0n : amount(wanted), amount(actual.resources.requests), amount(actual.allocatedResources));
  }

  function ofContainer({ name, resources }: V1Container, statuses: V1ContainerStatus[] = []): bigint {
    return held(
      resources?.requests,
      statuses.find((container) => container.name === name),
    );
  }

  function ofContainers(): bigint {
    let sidecars = 0n;
    let startUp = 0n;
    for (const container of spec?.initContainers ?? []) {
      if (container.restartPolicy === 'Always') sidecars += ofContainer(container, status?.initContainerStatuses);
      else startUp = max(startUp, sidecars + ofContainer(container));
    }
    const running = (spec?.containers ?? []).map((container) => ofContainer(container, status?.containerStatuses));
    return max(
      startUp,
      running.reduce((a, b) => a + b, sidecars),
    );
  }

  const ofPod = spec?.resources?.requests;
  // The client's model of a pod's status is older than resizing at this level.
  const request =
    ofPod?.[resource] === undefined ? ofContainers() : held(ofPod, status as V1ContainerStatus | undefined);
  return request + amount(spec?.overhead);
}
