import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const proseOf = (markdown: string) => markdown.replace(/^ *```[\s\S]*?^ *```/gm, '');
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

/** The anchors that GitHub gives a page's headings. A repeated one is numbered. */
function anchorsOf(markdown: string) {
  const slugs = [...proseOf(markdown).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading!
      .replace(/\]\(.*?\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

function linksOf(markdown: string) {
  const prose = proseOf(markdown).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)/g)].map(([, link]) => link!).filter((link) => !/^\w+:/.test(link));
}

function brokenLinks(page: string, markdown: string) {
  return linksOf(markdown).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), decodeURI(path)) : page;
    if (!existsSync(join(ROOT, target))) return true;
    return anchor !== undefined && target.endsWith('.md') && !anchorsOf(read(target)).includes(anchor);
  });
}

const docs = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

test('every relative link in the manual leads to a file, and to a heading if it names one', () => {
  const wrong = '[a](nowhere.md) [b](docs/jobs.md#nowhere) [c](docs/jobs.md#options) [d](#nowhere)';
  expect(brokenLinks('README.md', wrong)).toEqual(['nowhere.md', 'docs/jobs.md#nowhere', '#nowhere']);

  const pages = ['README.md', 'examples/README.md', ...docs];
  expect(pages.flatMap((page) => brokenLinks(page, read(page)).map((link) => `${page}: ${link}`))).toEqual([]);
});

test('the README links to every page of the manual', () => {
  const linked = linksOf(read('README.md')).map((link) => link.split('#')[0]);
  expect(docs.filter((page) => !linked.includes(page))).toEqual([]);
});
