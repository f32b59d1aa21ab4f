/** The groups of elements that the HTML parsing algorithm names. */
export const Trait = {
  Special: 1,
  Scope: 2,
  ImpliedEnd: 4,
  Void: 8,
  InHead: 16,
  Heading: 32,
  /** May hold text up to its end tag, and no markup. */
  TextOnly: 64,
  /** What does not belong in it is put before the table. */
  FostersContent: 128,
  /** Special, and yet a new list item looks past it for the one to end. */
  InListItem: 256,
  /** An SVG or MathML element whose content is HTML: an integration point. */
  HoldsHtml: 512,
} as const;

export const BLOCKS =
  'address article aside blockquote center details dialog dir div dl fieldset figcaption figure footer header hgroup ' +
  'main menu nav ol search section summary ul';
export const FORMATTING = 'a b big code em font i nobr s small strike strong tt u';
export const HEADINGS = 'h1 h2 h3 h4 h5 h6';
export const TABLE_PARTS = 'caption col colgroup tbody td tfoot th thead tr';
const VOIDS = 'area base basefont bgsound br col embed frame hr img input keygen link meta param source track wbr';
const TEXT_ONLY = 'iframe noembed noframes noscript plaintext script style textarea title xmp';
const EMBEDDERS = 'applet marquee object';

export const FORM_CONTROLS: readonly string[] = ['button', 'input', 'select', 'textarea'];

const TRAITS: [trait: number, names: string][] = [
  // The standard lists `search` too, and Chromium does not.
  [
    Trait.Special,
    `${BLOCKS.replace(/ dialog| search/g, '')} ${HEADINGS} ${VOIDS} ${TEXT_ONLY} ${TABLE_PARTS} ${EMBEDDERS}`,
  ],
  [Trait.Special, 'body button dd dt form frameset head html li listing p pre select table template'],
  [Trait.Scope, `${EMBEDDERS} caption html select table td template th`],
  [Trait.ImpliedEnd, 'dd dt li optgroup option p rb rp rt rtc'],
  [Trait.Void, VOIDS],
  [Trait.InHead, 'base basefont bgsound link meta noframes script style template title'],
  [Trait.Heading, HEADINGS],
  [Trait.TextOnly, TEXT_ONLY],
  [Trait.FostersContent, 'table tbody tfoot thead tr'],
  [Trait.InListItem, 'address div p'],
  // The other names that have a rule.
  [0, `${FORMATTING} dialog image math ruby search span sub sup svg var`],
  [0, 'annotation-xml desc foreignobject malignmark mglyph mi mn mo ms mtext'],
  // Names that most pages have, listed so that a tree need not number them.
  [0, 'abbr audio canvas circle cite g kbd label path picture rect samp time use video'],
  [0, 'action align alt class colspan content d height href id lang name rel role src srcset target type'],
  [0, 'accesskey aria-hidden aria-label loading tabindex valign value width'],
];

/** The names that have the same number in every HTML tree. Number 0 is no name. */
export const KNOWN_NAMES: readonly string[] = ['', ...new Set(TRAITS.flatMap(([, names]) => names.split(' ')))];
export const KNOWN_IDS: ReadonlyMap<string, number> = new Map(KNOWN_NAMES.map((name, id) => [name, id]));

export function knownId(name: string): number {
  return KNOWN_IDS.get(name)!;
}

// biome-ignore format: a list of words.
const TAGS = [
  'body', 'button', 'caption', 'col', 'colgroup', 'dd', 'dt', 'form', 'frameset', 'head', 'html', 'img', 'li',
  'malignmark', 'mglyph', 'noscript', 'ol', 'optgroup', 'option', 'p', 'rp', 'rt', 'rtc', 'ruby', 'select', 'svg',
  'table', 'tbody', 'td', 'template', 'textarea', 'tfoot', 'th', 'thead', 'tr', 'ul',
] as const;

/** The numbers of the names that the parser's rules test for. */
export const Tag = Object.fromEntries(TAGS.map((name) => [name, knownId(name)])) as Readonly<
  Record<(typeof TAGS)[number], number>
>;

const TRAITS_BY_ID = new Uint16Array(KNOWN_NAMES.length);
for (const [trait, names] of TRAITS) for (const name of names.split(' ')) TRAITS_BY_ID[knownId(name)]! |= trait;

export function traitsOf(id: number): number {
  return id < TRAITS_BY_ID.length ? TRAITS_BY_ID[id]! : 0;
}

export function hasTrait(id: number, trait: number): boolean {
  return (traitsOf(id) & trait) !== 0;
}

/** HTML folds the case of ASCII letters alone. */
export function asciiLowerCase(name: string): string {
  return /[^\0-\x7f]/.test(name) ? name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : name.toLowerCase();
}
