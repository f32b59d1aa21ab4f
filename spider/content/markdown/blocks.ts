/** Turns elements into GitHub-flavoured Markdown. */
import type { Child, Element } from '../node.js';
import { BLOCKS, CODE_BLOCKS, codeText, isHeading, setOf, squeeze } from '../text.js';
import { codeSpan, destination, escapeLineStart, escapeText, fenceFor } from './escape.js';
import { inlineLines, type Mark, type Run } from './inline.js';
import { pipeTable } from './table.js';

const MARKS = new Map(
  Object.entries({ b: 'strong', strong: 'strong', em: 'em', i: 'em', del: 'del', s: 'del', strike: 'del' }),
)
  .set('sub', 'sub')
  .set('sup', 'sup');
const CODE = setOf('code kbd samp tt');
const LISTS = setOf('dir menu ol ul');
const LANGUAGE = /(?:^|\s)(?:language-|lang-|highlight-(?:source-)?|brush:\s*)([\w+#-]+)/;

/** What holds for an element because of those around it. */
interface Context {
  baseUrl: string | undefined;
  marks: readonly Mark[];
  isCode?: boolean;
  /** In a heading or a table's cell, where there is no room for blocks. */
  isOneLine?: boolean;
  /** A highlighter names it on the `<pre>`, inside it or around it. */
  language?: string | undefined;
}

const languageOf = (element: Element | undefined): string | undefined => LANGUAGE.exec(element?.classes ?? '')?.[1];

/** A lazily loaded image has a placeholder, or nothing, in its `src`. */
function imageSource(image: Element, baseUrl: string | undefined): string | undefined {
  if (image.attribute('width') === '1' && image.attribute('height') === '1') return undefined;
  for (const name of ['data-src', 'data-lazy-src', 'data-original', 'src', 'srcset', 'data-srcset']) {
    const value = image.attribute(name)?.trim();
    const source = destination((name.endsWith('set') ? value?.split(/,?\s/)[0] : value) || undefined, baseUrl);
    if (source) return source;
  }
  return undefined;
}

const indent = (text: string, by: string): string => text.replace(/\n(?=[^\n])/g, `\n${by}`);

class Writer {
  readonly #blocks: string[] = [];
  #runs: Run[] = [];

  static blocks(children: Child[], context: Context): string[] {
    const writer = new Writer();
    for (const child of children) writer.#add(child, context);
    writer.#endParagraph(context);
    return writer.#blocks;
  }

  #endParagraph({ isOneLine }: Context): void {
    if (this.#runs.length === 0) return;
    const lines = inlineLines(this.#runs);
    this.#runs = [];
    if (lines.length > 0) this.#blocks.push(isOneLine ? lines.join('<br>') : lines.map(escapeLineStart).join('\\\n'));
  }

  #add(child: Child, context: Context): void {
    const { marks, baseUrl } = context;
    if (typeof child === 'string') {
      if (this.#runs.length > 0 || child.trim())
        this.#runs.push({ kind: context.isCode ? 'code' : 'text', text: child, marks });
    } else if (child.name === 'br') this.#lineBreak(context);
    else if (child.name === 'img') {
      const source = imageSource(child, baseUrl);
      const alt = escapeText(squeeze(child.attribute('alt') ?? ''));
      if (source) this.#runs.push({ kind: 'written', text: `![${alt}](${source})`, marks });
    } else if (BLOCKS.has(child.name)) {
      this.#endParagraph(context);
      const language = languageOf(child);
      this.#block(child, language ? { ...context, language } : context);
      this.#endParagraph(context);
    } else {
      const inner = this.#within(child, context);
      for (const each of child.children) this.#add(each, inner);
    }
  }

  /** Two in a row are how many pages end a paragraph. */
  #lineBreak(context: Context): void {
    if (this.#runs.findLast((run) => run.kind === 'break' || run.text.trim())?.kind === 'break')
      this.#endParagraph(context);
    else this.#runs.push({ kind: 'break', text: '', marks: context.marks });
  }

  #within(element: Element, context: Context): Context {
    if (CODE.has(element.name)) return { ...context, isCode: true };
    const href = element.name === 'a' ? destination(element.attribute('href'), context.baseUrl) : undefined;
    const tag = href === undefined ? MARKS.get(element.name) : 'a';
    if (!tag || context.marks.some((mark) => mark.tag === tag)) return context;
    return { ...context, marks: [...context.marks, { tag, href }] };
  }

  #block(element: Element, context: Context): void {
    const block = context.isOneLine ? this.#flat(element, context) : this.#structured(element, context);
    if (block) this.#blocks.push(block);
    else if (block === undefined) for (const child of element.children) this.#add(child, context);
  }

  #flat(element: Element, context: Context): string | undefined {
    if (CODE_BLOCKS.has(element.name))
      return codeText(element).split('\n').map(squeeze).filter(Boolean).map(codeSpan).join('<br>');
    const item = element.name === 'li' ? Writer.blocks(element.children, context).join('<br>') : undefined;
    return item && `• ${item}`;
  }

  /** Undefined for an element that only holds other blocks. */
  #structured(element: Element, context: Context): string | undefined {
    const { name, children } = element;
    const oneLine = (part: Element): string =>
      Writer.blocks(part.children, { ...context, isOneLine: true }).join('<br>');
    if (name === 'hr') return '---';
    if (LISTS.has(name)) return this.#list(element, context);
    if (isHeading(element)) {
      const text = oneLine(element)
        .replace(/(?<!\\)<br>(?![^`]*`)/g, ' ')
        .replace(/(^| )(#+)$/, '$1\\$2');
      return text && `${'#'.repeat(Number(name[1]))} ${text}`;
    }
    if (CODE_BLOCKS.has(name)) {
      const code = codeText(element);
      const fence = fenceFor(code, 3);
      const language = (languageOf(element.elements[0]) ?? context.language ?? '').replace(/^(?:default|none)$/, '');
      return code && `${fence}${language}\n${code}\n${fence}`;
    }
    if (name === 'blockquote') {
      const text = Writer.blocks(children, context).join('\n\n');
      return text && `> ${text.replace(/\n(?=[^\n])/g, '\n> ').replace(/\n(?=\n)/g, '\n>')}`;
    }
    const table = name === 'table' ? pipeTable(element, oneLine) : undefined;
    if (table === undefined) return undefined;
    const captions = element.elements.filter((child) => child.name === 'caption');
    return [...Writer.blocks(captions, context), table].filter(Boolean).join('\n\n');
  }

  #list(list: Element, context: Context): string {
    const items: Child[][] = [];
    for (const child of list.children) {
      // What stands between items, as a nested list often does, belongs to the one before.
      const isItem =
        typeof child !== 'string' && !LISTS.has(child.name) && (BLOCKS.has(child.name) || child.named('li').length > 0);
      if (isItem || items.length === 0) items.push([child]);
      else items.at(-1)!.push(child);
    }
    const start = Number(/^\d{1,8}$/.exec(list.attribute('start') ?? '')?.[0] ?? 1);
    // Markdown would join two lists in a row that have the same marker.
    const last = this.#blocks.at(-1) ?? '';
    const marker = (index: number): string =>
      list.name === 'ol' ? `${start + index}${/^\d+\. /.test(last) ? ')' : '.'} ` : last.startsWith('- ') ? '+ ' : '- ';
    const texts = items.map((item) => joinInItem(Writer.blocks(item, context))).filter(Boolean);
    return texts.map((text, index) => marker(index) + indent(text, ' '.repeat(marker(index).length))).join('\n');
  }
}

/** A nested list follows its item's text with no empty line, which would space the whole list out. */
function joinInItem(blocks: string[]): string {
  const shown = blocks.filter((block) => block !== '---');
  const isTight = shown.length === 2 && !/^[|>]/.test(shown[0]!) && /^(?:-|1\.) /.test(shown[1]!);
  return shown.join(isTight ? '\n' : '\n\n');
}

export function markdownOf(children: Child[], baseUrl: string | undefined): string {
  return Writer.blocks(children, { baseUrl, marks: [] }).join('\n\n');
}
