// The rules for parsing tokens in foreign content: inline SVG and MathML. Names stay in lower case until they are written out.
import { HEADINGS, knownId, Tag, Trait } from '../../names.js';
import { SVG } from '../../tree.js';
import { applyRule, byName, insertionMode, type Parser, type TagRule } from '../parser.js';

const ANNOTATION_XML = knownId('annotation-xml');
const SVG_INTEGRATION_POINTS = ['foreignobject', 'desc', 'title'].map(knownId);
const TEXT_INTEGRATION_POINTS = ['mi', 'mo', 'mn', 'ms', 'mtext'].map(knownId);
const BOUNDARY = Trait.Special | Trait.Scope;
const ONLY_HTML =
  `${HEADINGS} b big blockquote body br center code dd div dl dt em embed head hr i img li listing menu meta nobr ol p ` +
  'pre ruby s small span strike strong sub sup table tt u ul var';

function foreignTraits(parser: Parser, name: number, namespace: number): number {
  const integrationPoints = namespace === SVG ? SVG_INTEGRATION_POINTS : TEXT_INTEGRATION_POINTS;
  if (integrationPoints.includes(name)) return BOUNDARY | Trait.HoldsHtml;
  if (namespace === SVG || name !== ANNOTATION_XML) return 0;
  const isHtml = /^(?:text\/html|application\/xhtml\+xml)$/i.test(parser.tag.attribute('encoding') ?? '');
  return isHtml ? BOUNDARY | Trait.HoldsHtml : BOUNDARY;
}

export function insertForeign(parser: Parser, name: number, namespace: number): void {
  const node = parser.create(name, namespace);
  if (parser.tag.isSelfClosing) parser.tree.close(node);
  else parser.open.pushForeign(node, name, foreignTraits(parser, name, namespace));
}

/** Whether the current node is an integration point at which this start tag is HTML. */
function takesHtml(parser: Parser, name: number): boolean {
  const { traits, key } = parser.open.current;
  if (traits === 0) return false;
  if (TEXT_INTEGRATION_POINTS.includes(key >> 1)) return name !== Tag.mglyph && name !== Tag.malignmark;
  return (traits & Trait.HoldsHtml) !== 0 || name === Tag.svg;
}

const startAsHtml: TagRule = (parser, name) => applyRule(parser.mode.startTags, parser, name);
const endAsHtml: TagRule = (parser, name) => applyRule(parser.mode.endTags, parser, name);

function breakingOut(rule: TagRule): TagRule {
  return (parser, name) => {
    while (parser.isInForeignElement && !(parser.open.current.traits & Trait.HoldsHtml)) parser.open.pop();
    rule(parser, name);
  };
}

const startOutside = breakingOut(startAsHtml);

const anyOtherStartTag: TagRule = (parser, name) => {
  if (takesHtml(parser, name)) startAsHtml(parser, name);
  else insertForeign(parser, name, parser.tree.flags(parser.open.current.node));
};

export const inForeignContent = insertionMode({
  text(parser, start, end) {
    parser.insertText(start, end);
    if (parser.isFramesetOk && !parser.isNul(start) && parser.skipSpace(start, end) < end) parser.isFramesetOk = false;
  },
  startTags: byName(
    {
      [ONLY_HTML]: startOutside,
      font(parser, name) {
        const isHtml = ['color', 'face', 'size'].some((attribute) => parser.tag.attribute(attribute) !== undefined);
        (isHtml ? startOutside : anyOtherStartTag)(parser, name);
      },
    },
    anyOtherStartTag,
  ),
  endTags: byName({ 'br p': breakingOut(endAsHtml) }, (parser, name) => {
    const element = parser.open.findForeign(name);
    if (element) parser.open.popThrough(element);
    else endAsHtml(parser, name);
  }),
});
