import { describe, expect, test } from 'vitest';
import { FormRequest } from '../../spider/index.js';
import { bytes, page } from './pages.js';

const sent = (controls: string, options = {}) =>
  FormRequest.fromResponse(page(`<form method=post id=f>${controls}</form>`), options).body.toString();

describe('fromResponse sends what a browser would', () => {
  test.each([
    [
      'text and hidden inputs',
      '<input name=a value="x y&amp;é"><input type=hidden name=b><input value=nameless>',
      'a=x+y%26%C3%A9&b=',
    ],
    ['no disabled input', '<input name=a disabled><input name=b value=1>', 'b=1'],
    [
      'nothing of a disabled fieldset but its legend',
      '<fieldset disabled><legend><input name=a></legend><input name=b></fieldset>',
      'a=',
    ],
    [
      'checked boxes alone',
      '<input type=checkbox name=a><input type=CHECKBOX name=b checked><input type=checkbox name=b value=2 checked>',
      'b=on&b=2',
    ],
    [
      'the last checked radio button',
      '<input type=radio name=a value=1 checked><input type=radio name=a value=2 checked>',
      'a=2',
    ],
    ['the first enabled option', '<select name=a><option disabled>0<option> One\n two <option>3</select>', 'a=One+two'],
    [
      'the selected options',
      '<select name=a multiple><option selected value=1><optgroup><option selected>2</select><select name=b multiple><option>3</select>',
      'a=1&a=2',
    ],
    ['nothing for a disabled placeholder', '<select name=a><option selected disabled>Pick<option>1</select>', ''],
    ['a text area with CRLF', '<textarea name=a>\none\n&lt;two></textarea>', 'a=one%0D%0A%3Ctwo%3E'],
    [
      'the first submit button, in its place',
      '<button type=button name=x></button><button name=a value=1></button><input name=b><input type=submit name=c><input type=reset name=d>',
      'a=1&b=',
    ],
    ["an image button's point", '<input type=image name=map>', 'map.x=0&map.y=0'],
    [
      'controls that name the form, wherever they are',
      '<input name=a form=other><input name=b></form><input name=c form=f><input name=d>',
      'b=&c=',
    ],
    ['its encoding for _charset_', '<input type=hidden name=_charset_>', '_charset_=UTF-8'],
  ])('%s', (_, controls, expected) => {
    expect(sent(controls)).toBe(expected);
  });

  test.each([
    '<table><form method=post><tr><td><input name=a value=1></td></tr></form></table><input name=z>',
    '<div><form method=post></div><input name=a value=1>',
  ])('the controls that broken nesting leaves outside the form: %s', (html) => {
    expect(FormRequest.fromResponse(page(html)).body.toString()).toBe('a=1');
  });

  test("a GET form with an empty action replaces the page's query, whatever the base", () => {
    const response = page(
      '<base href="/b/"><form action=""><input name=q value=new></form>',
      'text/html',
      'https://shop.example/s?q=old&p=2',
    );
    expect(FormRequest.fromResponse(response)).toMatchObject({ method: 'GET', url: 'https://shop.example/s?q=new' });
  });

  test("the button's own action and method", () => {
    const request = FormRequest.fromResponse(
      page('<form action=a><button name=b formaction=" c " formmethod=POST></button></form>'),
    );
    expect(request).toMatchObject({ method: 'POST', url: 'https://shop.example/dir/c' });
    expect(request.headers.get('content-type')).toBe('application/x-www-form-urlencoded');
  });

  test("the page's encoding, or the one that the form accepts", () => {
    const form = (attributes) =>
      page(bytes(`<form ${attributes}><input name=a value="\xe4\xe0"></form>`), 'text/html; charset=cp1251');
    expect(FormRequest.fromResponse(form(''), { formdata: { b: '中' } }).url).toContain('?a=%E4%E0&b=%26%2320013%3B');
    expect(FormRequest.fromResponse(form('accept-charset="none utf-8"')).url).toContain('?a=%D0%B4%D0%B0');
  });

  test('a multipart body that a server can read, the same each time', async () => {
    const response = page(
      '<form method=post enctype="multipart/form-data"><input name=a value=é><input type=file name=f></form>',
    );
    const request = FormRequest.fromResponse(response);
    const received = await new Response(request.body, { headers: [...request.headers] }).formData();
    expect(received.get('a')).toBe('é');
    expect(request.body.toString()).toContain('name="f"; filename=""');
    expect(FormRequest.fromResponse(response).body).toEqual(request.body);
  });
});

describe('fromResponse', () => {
  const two = page('<form id=a name=first action=/1></form><form id=b name=second action=/2><p class=in></form>');

  test.each([
    { formname: 'second' },
    { formid: 'b' },
    { formnumber: 1 },
    { formcss: '.in' },
    { formxpath: '//form[p]' },
  ])('picks a form by %j', (choice) => {
    expect(FormRequest.fromResponse(two, choice).url).toBe('https://shop.example/2');
  });

  test('lists the forms when none fits', () => {
    expect(() => FormRequest.fromResponse(two, { formid: 'c' })).toThrow(
      'fits {"formid":"c"}. It has <form id="a" name="first" action="/1">, <form id="b"',
    );
    expect(() => FormRequest.fromResponse(page('<p>'))).toThrow('has no form');
    expect(() => FormRequest.fromResponse(page('<form action="javascript:go()"></form>'))).toThrow(
      'Give its address as url',
    );
  });

  test('types formdata over the fields, removes one with null, and adds the rest', () => {
    const controls = '<input name=a value=1><input name=b value=2><input name=a value=3><input name=c value=4>';
    expect(sent(controls, { formdata: { d: 5, a: ['x', 'y'], b: null } })).toBe('a=x&a=y&c=4&d=5');
  });

  test('clicks the button that clickdata describes, or none', () => {
    const buttons = '<input type=submit name=go value=1><input type=submit name=go value=2><input type=image name=i>';
    expect(sent(buttons, { clickdata: { name: 'go', value: 2 } })).toBe('go=2');
    expect(sent(buttons, { clickdata: { nr: 2, coord: [3, 4] } })).toBe('i.x=3&i.y=4');
    expect(sent(buttons, { dontClick: true })).toBe('');
    expect(() => sent(buttons, { clickdata: { name: 'go' } })).toThrow('fits 2 buttons');
  });
});

describe('a FormRequest', () => {
  test('posts its fields, or puts them in the query of a GET', () => {
    const request = new FormRequest('https://shop.example/?old=1', {
      formdata: [
        ['a', 1],
        ['a', '2 3'],
      ],
      meta: { step: 1 },
    });
    expect([request.method, request.body.toString()]).toEqual(['POST', 'a=1&a=2+3']);
    expect(new FormRequest(request.url, { method: 'get', formdata: { a: '~' } }).url).toBe(
      'https://shop.example/?a=%7E',
    );
    expect(request.replace({ priority: 1 }).body).toEqual(request.body);
    expect(request.replace({ formdata: { b: true } })).toMatchObject({
      body: Buffer.from('b=true'),
      meta: { step: 1 },
    });
  });

  test('refuses a value that would be sent as [object Object]', () => {
    expect(() => new FormRequest('https://shop.example/', { formdata: { a: {} } })).toThrow(
      'formdata\'s "a" is an object',
    );
  });
});
