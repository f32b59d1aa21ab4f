import fc from 'fast-check';
import { charsets, references } from './requests.js';
import { escaped, htmlPage, originOf } from './site.js';

const join = (arbitrary, maxLength) => fc.array(arbitrary, { maxLength }).map((parts) => parts.join(''));
const maybe = (arbitrary, odds = 3) => fc.oneof({ weight: odds, arbitrary: fc.constant('') }, arbitrary);
const flag = (text, odds) => maybe(fc.constant(` ${text}`), odds);
const attribute = (name, values) => values.map((value) => ` ${name}="${escaped(value)}"`);
const concat = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''));

const texts = join(fc.constantFrom(...'ab1 &=+%"\'*~-._/\n\r\té€中😀\xa0', '\r\n'), 4);
const names = attribute(
  'name',
  fc.oneof({ weight: 3, arbitrary: fc.constantFrom('a', 'b', 'c[]', '_charset_') }, texts),
);
const common = concat(names, flag('disabled', 9), maybe(fc.constantFrom(' form=f', ' form=none'), 12));
const methods = fc.constantFrom('post', 'POST', 'post', 'get', 'put', '');
const enctypes = fc.constantFrom('multipart/form-data', 'text/plain', 'MULTIPART/form-data', 'application/json');

const typed = (types, values) =>
  concat('<input type=', fc.constantFrom(...types), common, attribute('value', values), flag('checked', 1), '>');
const untyped = concat(
  '<input type=',
  fc.constantFrom('checkbox', 'radio', 'range', 'color', 'file', 'reset', 'button', 'hidden'),
  common,
  flag('checked', 1),
  '>',
);
const inputs = fc.oneof(
  typed(['text', 'hidden', 'password', 'search', 'tel', 'checkbox', 'radio', 'RADIO', 'odd', 'file'], texts),
  typed(['email', 'url'], fc.constantFrom(' a@b.c ', 'a@b.c, d@e.f', '\thttp://a/\n')),
  typed(['number', 'range'], fc.constantFrom('1', '-1.50', '1e2', '1,5', ' 1', '+1', '.5', '5.', '250', 'x', '')),
  typed(['color'], fc.constantFrom('#AABBCC', '#abcdef', 'x', '')),
  typed(
    ['date', 'month', 'week', 'time', 'datetime-local'],
    fc.constantFrom(
      '2024-02-29',
      '2023-02-29',
      '2024-02',
      '2024-W09',
      '10:30',
      '25:00',
      '2024-02-29T10:30',
      '1.2.2024',
    ),
  ),
  untyped,
  concat(
    '<input type=range',
    names,
    maybe(fc.constantFrom(' min=5', ' min=-3', ' min=200'), 1),
    maybe(fc.constantFrom(' max=10', ' max=1'), 1),
    maybe(fc.constantFrom(' step=3', ' step=0.1', ' step=any'), 1),
    maybe(fc.constantFrom(' value=7', ' value=0.25'), 1),
    '>',
  ),
  concat('<input', common, attribute('value', texts), ' dirname=dir', maybe(fc.constant(' dir=rtl')), '>'),
);
const options = concat(
  '<option',
  maybe(attribute('value', texts), 1),
  flag('selected', 2),
  flag('disabled', 5),
  '>',
  texts.map(escaped),
);
const groups = concat('<optgroup', flag('disabled', 2), '>', join(options, 2), '</optgroup>');
const selects = concat(
  '<select',
  common,
  flag('multiple'),
  maybe(fc.constantFrom(' size=1', ' size=3', ' size=3x')),
  '>',
  join(fc.oneof(options, options, groups), 3),
  '</select>',
);
const overrides = concat(
  maybe(attribute('formmethod', methods)),
  maybe(attribute('formenctype', enctypes)),
  maybe(attribute('formaction', references)),
);
const buttons = fc.oneof(
  concat(
    '<input type=',
    fc.constantFrom('submit', 'image'),
    common,
    maybe(attribute('value', texts), 1),
    overrides,
    '>',
  ),
  concat(
    '<button',
    maybe(fc.constantFrom(' type=button', ' type=odd', ' type=SUBMIT')),
    common,
    maybe(attribute('value', texts), 1),
    overrides,
    '>go</button>',
  ),
);
const controls = fc.oneof(
  { weight: 4, arbitrary: inputs },
  selects,
  buttons,
  concat('<textarea', common, '>', texts.map(escaped), '</textarea>'),
);
const WRAPPERS = [
  ['<fieldset disabled>', '</fieldset>'],
  ['<fieldset disabled><legend>', '</legend></fieldset>'],
  ['<template>', '</template>'],
  ['<datalist>', '</datalist>'],
  ['<table><tr><td>', '</table>'],
  ['<div hidden>', '</div>'],
  ['<noscript>', '</noscript>'],
];
const wrapped = fc.tuple(fc.constantFrom(...WRAPPERS), controls).map(([[start, end], inner]) => start + inner + end);
const start = concat(
  '<form id=f',
  attribute('method', methods),
  maybe(attribute('enctype', enctypes), 1),
  maybe(attribute('action', references), 1),
  maybe(attribute('accept-charset', fc.constantFrom('utf-8', 'odd gbk', 'odd', 'utf-16', 'latin1,utf-8'))),
  '>',
);

export const forms = {
  arbitrary: fc.record({
    markup: concat(
      flag('<base href=/base/>', 6),
      start,
      join(fc.oneof({ weight: 5, arbitrary: controls }, wrapped), 4),
      '</form>',
      maybe(controls),
    ),
    charset: charsets,
  }),
  site: ({ markup, charset }, port) => ({
    url: `${originOf('www.shop', port)}/dir/start?s=1`,
    action: 'submit',
    pages: [htmlPage(markup, charset)],
  }),
  /** Each takes out of the input what the docs say is sent differently. */
  exceptions: {
    'A form with no field to send adds no `?`': ({ markup, charset }) => ({
      markup: markup.replace('</form>', '<input name=z></form>'),
      charset,
    }),
    'A URL with both a line break and `<` is requested': ({ markup, charset }) => ({
      markup: markup.replace(/action="[^"]*"/g, (action) =>
        action.includes('&#60;') ? action.replace(/[\n\t]/g, '') : action,
      ),
      charset,
    }),
    "A button's `formmethod` leaves the form's `enctype` as it is": ({ markup, charset }) => ({
      markup: markup.includes('formmethod') ? markup.replaceAll('text/plain', '') : markup,
      charset,
    }),
    'The controls inside `<noscript>` are sent': ({ markup, charset }) => ({
      markup: markup.replace(/<noscript>.*?<\/noscript>/gs, ''),
      charset,
    }),
    "A value that its input's type forbids is sent as the page wrote it": ({ markup, charset }) => ({
      markup: markup.replace(
        /(?<=<input type=(?:number|range|color|date|month|week|time|datetime-local) [^>]*)value=(?:"[^"]*"|[\d.]+)/g,
        '',
      ),
      charset,
    }),
  },
};
