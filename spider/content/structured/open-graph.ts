import type { Element } from '../node.js';

const PREFIX = /^(?:og|article|book|books|business|music|place|product|profile|video):/;

/** A page's `<meta>` tags: the lower-case `property` or `name` of each, and its content. */
export function metaTags(root: Element): [name: string, content: string][] {
  return root.named('meta').flatMap((meta) => {
    const content = meta.attribute('content')?.trim();
    const names = [meta.attribute('property'), meta.attribute('name'), meta.attribute('http-equiv')];
    const all = new Set(names.flatMap((name) => name?.toLowerCase().match(/\S+/g) ?? []));
    return content ? [...all].map((name): [string, string] => [name, content]) : [];
  });
}

export function openGraphTags(root: Element): [name: string, content: string][] {
  return metaTags(root).filter(([name]) => PREFIX.test(name));
}
