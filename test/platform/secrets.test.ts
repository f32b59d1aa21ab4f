import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Keyring } from '../../db/access/keyring.js';
import { secretMasker, withoutPasswords } from '../../protocol/masking.js';
import { credentialsFromText, credentialsToText } from '../../protocol/temporal-target.js';

test('a secret is masked as text, in a URL, in JSON, in a printed object and in Basic auth', () => {
  const secret = 'p@ss "word"/&=\\é';
  const mask = secretMasker([secret]);
  expect(mask(`a ${secret} b`)).toBe('a [secret] b');
  expect(mask(`http://h/?k=${encodeURIComponent(secret)}`)).toBe('http://h/?k=[secret]');
  expect(mask(new URL(`http://h/?k=${secret}`).href)).toBe('http://h/?k=[secret]');
  expect(mask(new URLSearchParams({ k: secret }).toString())).toBe('k=[secret]');
  expect(mask(JSON.stringify({ secret }))).toBe('{"secret":"[secret]"}');
  expect(mask(inspect({ secret }))).toBe("{ secret: '[secret]' }");
  for (const user of ['a', 'ab', 'abc'])
    expect(mask(Buffer.from(`${user}:${secret}`).toString('base64'))).toContain('[secret]');
});

test.each([
  ['https://u:pw@db.test/x?token=TOKEN', 'at https://u:pw@db.test/x?token=TOKEN', 'at [secret]'],
  ['KEY:pw@proxy.test:8011', 'via http://KEY:pw@proxy.test:8011/', 'via http://[secret]/'],
  ['KEY:pw', 'via http://KEY:pw@proxy.test/', 'via http://[secret]@proxy.test/'],
])('the secret %s is masked whole, although the log has hidden its password first', (secret, line, masked) => {
  expect(secretMasker([secret])(withoutPasswords(line))).toBe(masked);
});

test('secrets that overlap leave no part of either, and an empty one masks nothing', () => {
  expect(secretMasker(['abcd', 'cdef', ''])('_abcdef_')).toBe('_[secret]_');
});

test('no masked text holds its secret', () => {
  const property = fc.property(fc.stringMatching(/^[A-Z%&\n ]{3,12}$/), fc.array(fc.string()), (secret, around) => {
    expect(secretMasker([secret])(around.join(secret) + secret)).not.toContain(secret);
  });
  fc.assert(property, { seed: 7 });
});

test('only the same key decrypts, and what this release encrypted stays readable', () => {
  const keyring = new Keyring('one key');
  expect(keyring.decrypt(keyring.encrypt('väl'))).toBe('väl');
  expect(keyring.decrypt('v1:gfxFdfqj+TzZ6zkyTkNhWi1MjZBgKNLwZlwaYsMAM1WwYAmrnSA4r2A=')).toBe('stored secret');
  expect(() => new Keyring('another').decrypt(keyring.encrypt('väl'))).toThrow();
});

test("an attempt's token names that attempt and cannot be edited into another's", () => {
  const keyring = new Keyring('one key');
  const token = keyring.attemptToken({ jobId: 'abc', attempt: 1 });
  expect(keyring.readAttemptToken(token)).toEqual({ jobId: 'abc', attempt: 1 });
  expect(keyring.readAttemptToken(token.replace('_1_', '_2_'))).toBeUndefined();
  expect(new Keyring('another').readAttemptToken(token)).toBeUndefined();
});

test("Temporal's credentials reach a job whole", () => {
  const tls = { serverNameOverride: 'name', clientCertPair: { crt: Buffer.from('crt'), key: Buffer.from([0, 255]) } };
  const credentials = { apiKey: 'api', metadata: { key: 'plain' }, tls };
  expect(credentialsFromText(credentialsToText({ address: 'a:1', namespace: 'n', ...credentials }))).toEqual(
    credentials,
  );
  expect(credentialsToText({ address: 'a:1', namespace: 'n' })).toBe('');
});
