/** Which nodes a pod may go to, by the scheduler's rules for selectors, affinity and taints. */
import type {
  V1NodeSelectorRequirement,
  V1NodeSelectorTerm,
  V1PodSpec,
  V1Taint,
  V1Toleration,
} from '@kubernetes/client-node';

export interface NodeTraits {
  name: string;
  labels: Record<string, string>;
  taints: V1Taint[];
}

export interface Constraints {
  selector: Record<string, string>;
  terms: V1NodeSelectorTerm[] | undefined;
  tolerations: V1Toleration[];
}

export function constraintsOf(spec: V1PodSpec | undefined): Constraints {
  return {
    selector: spec?.nodeSelector ?? {},
    terms: spec?.affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution?.nodeSelectorTerms,
    tolerations: spec?.tolerations ?? [],
  };
}

export function couldLandOn(node: NodeTraits, { selector, terms, tolerations }: Constraints): boolean {
  return (
    Object.entries(selector).every(([key, value]) => node.labels[key] === value) &&
    (terms?.some((term) => matchesTerm(node, term)) ?? true) &&
    !untoleratedTaint(node.taints, tolerations)
  );
}

export function untoleratedTaint(
  taints: readonly V1Taint[],
  tolerations: readonly V1Toleration[],
): V1Taint | undefined {
  return taints.find(
    (taint) => taint.effect !== 'PreferNoSchedule' && !tolerations.some((toleration) => tolerates(toleration, taint)),
  );
}

function tolerates({ key, operator, value = '', effect }: V1Toleration, taint: V1Taint): boolean {
  if ((effect && effect !== taint.effect) || (key && key !== taint.key)) return false;
  if (operator === 'Gt' || operator === 'Lt')
    return matches(taint.value, { key: taint.key, operator, values: [value] });
  return operator === 'Exists' || value === (taint.value ?? '');
}

function matchesTerm(node: NodeTraits, { matchExpressions = [], matchFields = [] }: V1NodeSelectorTerm): boolean {
  return (
    matchExpressions.length + matchFields.length > 0 &&
    matchExpressions.every((requirement) => matches(node.labels[requirement.key], requirement)) &&
    matchFields.every((requirement) => matches(node.name, requirement))
  );
}

function matches(value: string | undefined, { operator, values = [] }: V1NodeSelectorRequirement): boolean {
  if (value === undefined) return operator === 'NotIn' || operator === 'DoesNotExist';
  switch (operator) {
    case 'In':
      return values.includes(value);
    case 'NotIn':
      return !values.includes(value);
    case 'Gt':
      return /^-?\d+$/.test(value) && Number(value) > Number(values[0]);
    case 'Lt':
      return /^-?\d+$/.test(value) && Number(value) < Number(values[0]);
    default:
      return operator === 'Exists';
  }
}
