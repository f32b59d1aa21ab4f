import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { FormRequest, LinkExtractor, type Response } from '../../spider/index.js';
import { page } from './pages.js';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

const PAGES = 12;
const PAGE_BYTES = 900_000;
const LONG = 'longer-than-what-is-copied-anyway';

function used(): number {
  collect();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

const content = (index: number) =>
  `<title>${LONG}${index}</title><!--${LONG}--><a href="/${LONG}" data-${LONG}="1">${LONG}</a><x-${LONG}/>` +
  `<form action="/${LONG}"><input name="${LONG}" value="${LONG}"/></form><p>${'x'.repeat(PAGE_BYTES)}</p>`;

const fromSelectors = (response: Response) => [
  response.css('title::text').get(),
  response.css('a').get(),
  response.css('a').attrib,
  response.css('p::text').reFirst(/x{20}/),
  response.xpath('substring(//p, 1, 20)').get(),
  response.xpath('//comment()').get(),
];

const fromDocument = ({ document }: Response) => {
  const link = document.querySelector('a');
  return [
    document.querySelector('title').textContent,
    document.querySelector('title').nextSibling.data,
    link.getAttribute('href'),
    link.getAttributeNames(),
    link.nextSibling.localName,
    link.outerHTML,
  ];
};

test.each([
  ['selectors', 'text/html', fromSelectors],
  ['selectors', 'text/xml', fromSelectors],
  ['the title', 'text/html', (response: Response) => response.document.title],
  ['the DOM', 'text/html', fromDocument],
  ['the DOM', 'text/xml', fromDocument],
  [
    'links',
    'text/html',
    (response: Response) => [new LinkExtractor().extractLinks(response), response.followAll({ css: 'a' })],
  ],
  ['a form', 'text/html', (response: Response) => FormRequest.fromResponse(response)],
])('what a spider keeps from %s of %s does not keep the page', async (_, type, take) => {
  const read = (index: number) => take(page(`<html>${content(index)}</html>`, type));
  read(0);
  const before = used();
  const kept = Array.from({ length: PAGES }, (_, index) => read(index));
  await expect.poll(() => used() - before).toBeLessThan((PAGES * PAGE_BYTES) / 2);
  expect(JSON.stringify(kept)).toMatch(LONG);
});
