/** Addresses. A project, a spider and a job have the same path in the dashboard as under /api. */
export type Query = Record<string, string | number | string[] | null | undefined>;

/** Parameters without a value are left out. */
export function withQuery(path: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, given]) =>
    [given ?? []].flat().flatMap((value): [string, string][] => (value === '' ? [] : [[name, String(value)]])),
  );
  return pairs.length === 0 ? path : `${path}?${new URLSearchParams(pairs)}`;
}

const join = (...segments: string[]): string => segments.map((segment) => `/${encodeURIComponent(segment)}`).join('');

export const jobPath = (id: string, ...rest: string[]): string => join('jobs', id, ...rest);
export const projectPath = (name: string, ...rest: string[]): string => join('projects', name, ...rest);

/** Only a web address becomes a link, whatever a crawled page held. */
export function webAddress(text: string): string | undefined {
  return /^https?:\/\/\S+$/i.test(text) && URL.parse(text) ? text : undefined;
}
