import type { InsertionMode, ModeName } from '../parser.js';
import { afterAfterBody, afterBody } from './after-body.js';
import { afterHead, beforeHead, beforeHtml, initial } from './before-body.js';
import { inBody } from './in-body.js';
import { inForeignContent } from './in-foreign-content.js';
import { afterAfterFrameset, afterFrameset, inFrameset } from './in-frameset.js';
import { inHead } from './in-head.js';
import { inTable, inTableText } from './in-table.js';
import { inCaption, inCell, inColumnGroup, inRow, inTableBody } from './in-table-parts.js';
import { inTemplate } from './in-template.js';
import { afterPre, text } from './text.js';

export const MODES: Readonly<Record<ModeName, InsertionMode>> = {
  initial,
  'before html': beforeHtml,
  'before head': beforeHead,
  'in head': inHead,
  'after head': afterHead,
  'in body': inBody,
  'after pre': afterPre,
  text,
  'in table': inTable,
  'in table text': inTableText,
  'in caption': inCaption,
  'in column group': inColumnGroup,
  'in table body': inTableBody,
  'in row': inRow,
  'in cell': inCell,
  'in template': inTemplate,
  'after body': afterBody,
  'in frameset': inFrameset,
  'after frameset': afterFrameset,
  'after after body': afterAfterBody,
  'after after frameset': afterAfterFrameset,
  'in foreign content': inForeignContent,
};
