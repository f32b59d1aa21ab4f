const PEP_440 =
  /^v?(?:(?<epoch>\d+)!)?(?<release>\d+(?:\.\d+)*)(?:[-_.]?(?<stage>alpha|a|beta|b|preview|pre|rc|c)[-_.]?(?<pre>\d*))?(?:-(?<bare>\d+)|[-_.]?(?:post|rev|r)[-_.]?(?<post>\d*))?(?:[-_.]?dev[-_.]?(?<dev>\d*))?(?:\+(?<local>[a-z\d]+(?:[-_.][a-z\d]+)*))?$/;

type Key = number | string | Key[];

function compare(a: Key, b: Key): number {
  if (Array.isArray(a) && Array.isArray(b)) {
    const differences = a.slice(0, b.length).map((part, index) => compare(part, b[index]!));
    return differences.find(Boolean) ?? a.length - b.length;
  }
  return Number(a > b) - Number(a < b);
}

/** Development releases, then pre-releases, the release, and post-releases. */
function keyOf(name: string): Key | undefined {
  const parts = PEP_440.exec(name.toLowerCase())?.groups;
  if (!parts) return undefined;
  const { epoch = 0, stage, pre, bare, post = bare, dev, local } = parts;
  const release = parts
    .release!.replace(/(\.0+)+$/, '')
    .split('.')
    .map(Number);
  const unstaged = dev !== undefined && post === undefined ? 0 : 4;
  return [
    Number(epoch),
    release,
    stage === undefined ? [unstaged] : [{ a: 1, b: 2 }[stage[0]!] ?? 3, Number(pre)],
    post === undefined ? -1 : Number(post),
    dev === undefined ? Number.POSITIVE_INFINITY : Number(dev),
    local?.split(/[-_.]/).map((part) => (/^\d+$/.test(part) ? [1, Number(part)] : [0, part])) ?? [],
  ];
}

/** Scrapyd's order, oldest first: by PEP 440 when every name is such a version, and else as text. */
export function sortVersions(names: string[]): string[] {
  const keys = new Map(names.map((name) => [name, keyOf(name)]));
  if ([...keys.values()].includes(undefined)) return names.toSorted();
  return names.toSorted((a, b) => compare(keys.get(a)!, keys.get(b)!));
}
