import { encodingName } from '../encoding.js';
import { type Exporter, type FeedFormat, readItem } from '../exporter.js';

const ASCII_NAME = /^[A-Za-z_][\w.-]*$/;
/** The letters that every edition of XML 1.0 allows in a name: Latin-1, Greek, Cyrillic, kana, Han and Hangul. */
const UNICODE_NAME = /^(?![\d.-])[\w.\-À-ÖØ-öø-ÿΑ-ΡΣ-ώА-яЁёぁ-ゔァ-ヺ一-龥가-힣]+$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: XML 1.0 has no way to write these
const SPECIAL = /[&<>\r\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g;
const REFERENCES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

const reference = (character: string): string => `&#${character.codePointAt(0)};`;
const escapeText = (text: string): string => text.toWellFormed().replace(SPECIAL, (c) => REFERENCES[c] ?? '\ufffd');
const escapeAttribute = (text: string): string => escapeText(text).replace(/["\t\n]/g, reference);

export const xml: FeedFormat = {
  contentType: 'application/xml',
  createExporter({ rootElement = 'items', itemElement = 'item', indent = 0, encoding }): Exporter {
    for (const name of [rootElement, itemElement].filter((name) => !ASCII_NAME.test(name))) {
      throw new Error(`${JSON.stringify(name)} cannot name an XML element: use letters, digits, "_", "-" and "."`);
    }
    const charset = encodingName(encoding);
    // A name cannot hold a character reference, so it may only use characters that the encoding surely has.
    const validName = charset.startsWith('utf-') ? UNICODE_NAME : ASCII_NAME;
    const lineStart = (depth: number): string => (indent ? `\n${' '.repeat(indent * depth)}` : '');

    function content(value: unknown, depth: number): string {
      if (value === null) return '';
      if (typeof value !== 'object') return escapeText(String(value));
      const members: [string, unknown][] = Array.isArray(value)
        ? value.map((v) => ['value', v])
        : Object.entries(value);
      if (members.length === 0) return '';
      const children = members.map(([name, member]) => lineStart(depth + 1) + element(name, member, depth + 1));
      return children.join('') + lineStart(depth);
    }

    function element(name: string, value: unknown, depth: number): string {
      return validName.test(name)
        ? `<${name}>${content(value, depth)}</${name}>`
        : `<field name="${escapeAttribute(name)}">${content(value, depth)}</field>`;
    }

    return {
      start: () => `<?xml version="1.0" encoding="${charset}"?>\n<${rootElement}>\n`,
      resume(tail) {
        const end = new RegExp(`<(/)?${rootElement.replaceAll('.', '\\.')}\\s*(/)?>\\s*$`).exec(tail);
        if (!end || end[1] === end[2]) throw new Error(`it does not end with </${rootElement}>`);
        return { cut: end[0].length, write: end[2] ? `<${rootElement}>\n` : '' };
      },
      item: (json) => `${' '.repeat(indent)}${element(itemElement, readItem(json), 1)}\n`,
      finish: () => `</${rootElement}>\n`,
      escape: reference,
    };
  },
};
