/** What the HTML parsing algorithm does with a start tag in the body. */
export const Role = {
  Ordinary: 0,
  Formatting: 1,
  /** Ends an open paragraph. */
  Block: 2,
  Heading: 3,
  ListItem: 4,
  Void: 5,
  /** Holds text up to its end tag, and no markup. */
  RawText: 6,
  TablePart: 7,
  /** Has a rule of its own. */
  Particular: 8,
} as const;

/** The groups of elements that the HTML parsing algorithm names. */
export const Trait = {
  Special: 1,
  Scope: 2,
  ImpliedEnd: 4,
  Void: 8,
  InHead: 16,
  LeavesForeign: 32,
  IntegrationPoint: 64,
  /** Its end tag closes it if it is in scope, whatever is open inside. */
  ClosedInScope: 128,
} as const;

const BLOCKS =
  'address article aside blockquote center details dialog dir div dl fieldset figcaption figure footer header hgroup ' +
  'main menu nav ol p search section summary ul';
const HEADINGS = 'h1 h2 h3 h4 h5 h6';
const VOIDS = 'area base basefont bgsound br embed img input keygen link meta param source track wbr';
const RAW_TEXTS = 'iframe noembed noframes script style textarea title';
const TABLE_PARTS = 'caption col colgroup tbody td tfoot th thead tr';
const EMBEDDERS = 'applet marquee object';

export const FORM_CONTROLS: readonly string[] = ['button', 'input', 'select', 'textarea'];

const ROLES: [role: number, names: string][] = [
  [Role.Formatting, 'a b big code em font i nobr s small strike strong tt u'],
  [Role.Block, BLOCKS],
  [Role.Heading, HEADINGS],
  [Role.ListItem, 'dd dt li'],
  [Role.Void, VOIDS],
  [Role.RawText, RAW_TEXTS],
  [Role.TablePart, TABLE_PARTS],
  [Role.Particular, 'body button form frame frameset head hr html image listing math optgroup option plaintext pre'],
  [Role.Particular, 'rb rp rt rtc select svg table template xmp'],
  [
    Role.Ordinary,
    'abbr article audio canvas circle cite g kbd label noscript path picture rect ruby samp time use video',
  ],
  // Attributes, listed only because a known name is read faster.
  [Role.Ordinary, 'action align alt class colspan content d height href id lang name rel role src srcset target type'],
  [Role.Ordinary, 'accesskey aria-hidden aria-label loading tabindex valign value width'],
];

const TRAITS: [trait: number, names: string][] = [
  [
    Trait.Special,
    `${BLOCKS.replace(/ dialog| search/g, '')} ${HEADINGS} ${VOIDS} ${RAW_TEXTS} ${TABLE_PARTS} ${EMBEDDERS}`,
  ],
  [Trait.Special, 'body button dd dt form frame frameset head hr html li listing noscript plaintext pre select table'],
  [Trait.Special, 'template xmp'],
  [Trait.Scope, `${EMBEDDERS} caption html table td template th`],
  [Trait.ImpliedEnd, 'dd dt li optgroup option p rb rp rt rtc'],
  [Trait.Void, `${VOIDS} col frame hr`],
  [Trait.InHead, 'base basefont bgsound link meta noframes noscript script style template title'],
  [Trait.LeavesForeign, `${HEADINGS} b big blockquote body br center code dd div dl dt em embed font head hr i img li`],
  [Trait.LeavesForeign, 'listing menu meta nobr ol p pre ruby s small span strike strong sub sup table tt u ul var'],
  [Trait.IntegrationPoint, 'annotation-xml desc foreignobject mi mn mo ms mtext title'],
  [Trait.ClosedInScope, `${BLOCKS} ${EMBEDDERS} button dd dt listing pre`],
];

/** The names that have the same number in every HTML tree. Number 0 is no name. */
export const KNOWN_NAMES: readonly string[] = [
  '',
  ...new Set([...ROLES, ...TRAITS].flatMap(([, names]) => names.split(' '))),
];
export const KNOWN_IDS: ReadonlyMap<string, number> = new Map(KNOWN_NAMES.map((name, id) => [name, id]));

export function knownId(name: string): number {
  return KNOWN_IDS.get(name)!;
}

function tableOf(groups: [value: number, names: string][]): Uint8Array {
  const table = new Uint8Array(KNOWN_NAMES.length);
  for (const [value, names] of groups) for (const name of names.split(' ')) table[knownId(name)]! |= value;
  return table;
}

const ROLE_BY_ID = tableOf(ROLES);
const TRAITS_BY_ID = tableOf(TRAITS);

export function roleOf(id: number): number {
  return id < ROLE_BY_ID.length ? ROLE_BY_ID[id]! : 0;
}

export function hasTrait(id: number, trait: number): boolean {
  return id < TRAITS_BY_ID.length && (TRAITS_BY_ID[id]! & trait) !== 0;
}

/** HTML folds the case of ASCII letters alone. */
export function asciiLowerCase(name: string): string {
  return /[^\0-\x7f]/.test(name) ? name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : name.toLowerCase();
}
