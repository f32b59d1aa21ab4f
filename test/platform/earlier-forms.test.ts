import { expect, test } from 'vitest';
import { earlierForms } from '../../db/crawl/earlier-forms.js';

const formsOf = (item: Record<string, unknown>) => earlierForms(item).map((form) => JSON.stringify(form));
const id = '1844200311907265537';
const rounded = '1844200311907265500';

test.each([
  [{ price: null, sku: null, offers: [{ to: null }, null] }, '{"sku":null,"offers":[{},null]}'],
  [{ a: null, b: null, c: null, d: null, e: null, f: 0 }, '{"f":0}'],
  [{ id, id_str: id, to: null }, `{"id":${rounded},"id_str":"${id}","to":null}`],
  [{ ids: [id, 1], price: null }, `{"ids":[${rounded},1]}`],
  [
    { a: id, b: id, c: id, d: id, d_str: id },
    `{"a":${rounded},"b":${rounded},"c":${rounded},"d":${rounded},"d_str":"${id}"}`,
  ],
])('%j may have been stored as %s', (item, stored) => {
  expect(formsOf(item)).toContain(stored);
});

test('an item with no null and no large integer has no other form', () => {
  expect(formsOf({ a: '9007199254740991', b: [1, 'null'], c: '01844200311907265537' })).toEqual([]);
});
