import { expect, test } from 'vitest';
import { patternOf, stepsOf } from './page.js';

test('an output matches only when it has each whole line of the page, in order', () => {
  const pattern = patternOf(['… COMPLETED … 0 …', '23 items']);
  expect('a1  COMPLETED  SMALL  0  today\nnoise\n   23 items\n').toMatch(pattern);
  expect('a1  COMPLETED  SMALL  10  today\n23 items\n').not.toMatch(pattern);
  expect('a1  COMPLETED  SMALL  0  today\n123 items\n').not.toMatch(pattern);
  expect('23 items\na1  COMPLETED  SMALL  0  today\n').not.toMatch(pattern);
});

test('a block that would not be run is refused', () => {
  expect(() => stepsOf('## One\n\n```bash\nls\n```\n')).toThrow('"One" has a block of the kind "bash"');
});
