import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { expect, test } from 'vitest';
import { Response, Selector } from '../../index.js';

const page = (body: string) => new Response('http://site.test/a/b', { body });
const renderer = new MarkdownIt({ html: true });
const escaped = (text: string) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

test.each([
  ['<h2>Title <a href="#t">¶</a></h2><p>One\n two<br>three<br><br>four', '## Title\n\nOne two\\\nthree\n\nfour'],
  [
    '<b>bold </b><b>still</b> <i>it<b>both</b></i> 10<sup>2</sup>',
    '**bold still** *it<strong>both</strong>* 10<sup>2</sup>',
  ],
  ['<a href="../c (1)">link</a> <a href="javascript:go()">no link</a>', '[link](http://site.test/c%20\\(1\\)) no link'],
  ['<base href="/x/"><img alt="a [b]" src="data:," data-src="p.png">', '![a \\[b\\]](http://site.test/x/p.png)'],
  ['<a href="/p"><h3>Kettle</h3><p>£20</p></a>', '### [Kettle](http://site.test/p)\n\n[£20](http://site.test/p)'],
  ['<ol start=9><li>a<ul><li>b</ul><li><p>c<pre>d</pre></ol>', '9. a\n   - b\n10. c\n\n    ```\n    d\n    ```'],
  ['<ul><li>a</li><ul><li>b</ul></ul><ul><li>c</ul>', '- a\n  - b\n\n+ c'],
  ['<blockquote><p>a<p>b</blockquote><hr>', '> a\n>\n> b\n\n---'],
  ['<div class="highlight-python"><pre><span>if a:</span>\n  <b>```</b></pre></div>', '````python\nif a:\n  ```\n````'],
  ['<code>a`b</code> <code><span>x</span> <span>*y</span></code>', '``a`b`` `x *y`'],
  [
    '<table><tr><th>A<th>B<tr><td rowspan=2>a|b<td><p>c<p>d<tr><td><code>|</code></table>',
    '| A | B |\n| --- | --- |\n| a\\|b | c<br>d |\n|  | `\\|` |',
  ],
  ['<table><tr><td>a<td>b</table>', '|  |  |\n| --- | --- |\n| a | b |'],
  ['<table><tr><td><h1>Title</h1><td>text</table>', '# Title\n\ntext'],
  ['<title>no</title><script>no</script><p hidden>no<p>snake_case, 2 < 3 & 4', 'snake_case, 2 < 3 & 4'],
  ['<span>Colour</span><span>Red</span> <span>T</span><span>he</span>', 'Colour Red The'],
])('%s keeps its form', (html, markdown) => {
  expect(page(html).markdown()).toBe(markdown);
});

test("a selector gives its part with the page's links, and leaves the page as it was", () => {
  const response = page('<ul><li><a href="c">one</a><script>x</script><li>two</ul>');
  expect(response.css('li').markdown()).toBe('- [one](http://site.test/a/c)\n- two');
  expect([response.css('a::text')[0]!.markdown(), response.css('table').markdown()]).toEqual(['one', '']);
  expect(response.css('script')).toHaveLength(1);
  expect(new Selector('<a href="c">one</a>').markdown()).toBe('[one](c)');
});

test('a page that is nested thousands deep keeps its text', () => {
  expect(page(`${'<div><b>'.repeat(3000)}deep`).markdown()).toBe('**deep**');
});

test("whatever a page's text is, a renderer shows that text with its emphasis, and nothing else", () => {
  const piece = fc.constantFrom(
    ...'*_`~[]()!<>&#|\\-+=.:"'.split(''),
    'a',
    'b',
    ' ',
    ' ',
    '1',
    '1. ',
    '&amp;',
    '<i>',
    '---',
    '€',
    '<br>',
  );
  const text = fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => escaped(pieces.join('')));
  const { inline } = fc.letrec<{ inline: string; part: string }>((tie) => ({
    inline: fc.array(tie('part'), { minLength: 1, maxLength: 3 }).map((parts) => parts.join('')),
    part: fc.oneof(
      { maxDepth: 3 },
      text,
      text.map((each) => `<code>${each}</code>`),
      text.map((each) => `<br>${each}`),
      fc
        .tuple(fc.constantFrom('strong', 'em', 's', 'a'), tie('inline'))
        .map(([tag, inner]) => `<${tag} href="/">${inner}</${tag}>`),
    ),
  }));
  const around = fc.constantFrom('<p>', '<h2>', '<ul><li>', '<blockquote>', '<table><tr><th>x<th>y<tr><td>z<td>');
  /** Each character that shows, with the marks that it is inside. */
  const shown = (html: string) =>
    new Selector(`<body>${html}`).xpath('//text()').flatMap((node) => {
      const marks = ['strong', 'em', 's|ancestor::del', 'a', 'code', 'h2', 'li', 'blockquote', 'td'].filter(
        (tag) => node.xpath(`ancestor::${tag}`).length > 0,
      );
      return [...node.get().replace(/\s/g, '')].map((character) => character + marks);
    });
  const property = fc.property(around, inline, (open, inner) => {
    const markdown = page(open + inner).markdown();
    expect(shown(renderer.render(markdown)), markdown).toEqual(shown(open + inner));
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});
