import type { V1Node, V1Pod, V1Toleration } from '@kubernetes/client-node';
import type { ClusterNode, ClusterPod, ClusterSnapshot } from '../dispatch/cluster.js';
import { parseCpu, parseMemory, parseQuantity, toUnits } from '../dispatch/quantity.js';
import type { Api } from './api.js';
import { type Owner, ownedAttempt } from './labels.js';
import type { KubernetesOptions } from './options.js';
import { constraintsOf, couldLandOn, type NodeTraits, untoleratedTaint } from './placement.js';
import { podRequests } from './pod-requests.js';
import { readQuotas } from './quotas.js';

const UNFINISHED = 'status.phase!=Succeeded,status.phase!=Failed';

/** Three paged lists, however many nodes there are. */
export async function takeSnapshot(api: Api, owner: Owner, options: KubernetesOptions): Promise<ClusterSnapshot> {
  const label = `role=${options.nodeRole}`;
  const listed = await api.list(
    { resource: 'nodes' },
    options.dedicated ? { labelSelector: label } : {},
    (node: V1Node) => ({
      node: toClusterNode(node, options.tolerations),
      traits: { name: node.metadata?.name ?? '', labels: node.metadata?.labels ?? {}, taints: node.spec?.taints ?? [] },
    }),
  );
  const nodes = listed.map(({ node }) => node);
  if (nodes.length === 0 && options.dedicated) {
    const remedy = `Run \`kubectl label node NAME ${label}\`, or change SPIDER_NODE_ROLE, or set DEDICATED_SPIDER_NODES=false`;
    return { nodes, pods: [], noNodesMessage: `No node has the label ${label}. ${remedy}` };
  }
  const usable = listed.filter(({ node }) => !node.excluded).map(({ traits }) => traits);
  const pods = await api.list({ resource: 'pods' }, { fieldSelector: UNFINISHED }, podReader(owner, nodes, usable));
  // Last, so that whatever pod has been listed is in a quota's use.
  const quotas = await readQuotas(api, owner.namespace, options.priorityClass);
  return { nodes, pods, ...(quotas.length > 0 && { quotas }) };
}

function toClusterNode(node: V1Node, tolerations: readonly V1Toleration[]): ClusterNode {
  const { cpu = '0', memory = '0', pods = '0' } = node.status?.allocatable ?? {};
  const allocatable = {
    cpuMillis: parseCpu(cpu),
    memoryBytes: parseMemory(memory),
    pods: toUnits(parseQuantity(pods)),
  };
  const excluded = exclusion(node, tolerations);
  return { name: node.metadata?.name ?? '', allocatable, ...(excluded && { excluded }) };
}

function exclusion({ spec, status }: V1Node, tolerations: readonly V1Toleration[]): string | undefined {
  if (spec?.unschedulable) return 'cordoned';
  if (!status?.conditions?.some((condition) => condition.type === 'Ready' && condition.status === 'True'))
    return 'not Ready';
  const taint = untoleratedTaint(spec?.taints ?? [], tolerations);
  if (!taint) return undefined;
  return `tainted ${taint.key}${taint.value ? `=${taint.value}` : ''}:${taint.effect} (not in DRAGLINE_JOB_TOLERATIONS)`;
}

function podReader(owner: Owner, nodes: ClusterNode[], usable: NodeTraits[]): (pod: V1Pod) => ClusterPod | undefined {
  const names = new Set(nodes.map(({ name }) => name));
  // Pending pods come in crowds with equal constraints.
  const known = new Map<string, string[]>();

  function candidatesFor({ spec, status }: V1Pod): string[] {
    if (spec?.schedulingGates?.length) return [];
    if (status?.nominatedNodeName) return names.has(status.nominatedNodeName) ? [status.nominatedNodeName] : [];
    const constraints = constraintsOf(spec);
    const key = JSON.stringify(constraints);
    const candidates =
      known.get(key) ?? usable.filter((node) => couldLandOn(node, constraints)).map(({ name }) => name);
    known.set(key, candidates);
    return candidates;
  }

  return (pod) => {
    const job = ownedAttempt(owner, pod.metadata);
    const node = pod.spec?.nodeName;
    const place = node ? { node } : { candidates: candidatesFor(pod) };
    const concernsNodes = node ? names.has(node) : place.candidates?.length;
    // A job's pod is kept wherever it is, or its attempt would be counted as still to come.
    return concernsNodes || job ? { requests: podRequests(pod), ...place, ...(job && { job }) } : undefined;
  };
}
