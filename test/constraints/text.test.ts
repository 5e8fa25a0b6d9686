import { isIPv4, isIPv6 } from 'node:net';
import fc from 'fast-check';
import { Email, Hostname, IpAddress, NoWildcards, Normalized, Pattern, Url, Uuid } from 'typeorm-constraints/core';
import { SEEDED, checker, expectResults, passes } from './support';

test('Pattern searches as RegExp.test does, and only in text', () => {
  expectResults(Pattern(/\d/), ['a1'], ['a', 1, ['1']]);
  expect(Pattern(/^a\/b$/gi).params).toEqual({ pattern: '^a\\/b$', flags: 'gi' });
});

test('Pattern keeps no state under g and y, and leaves the expression alone', () => {
  const global = Object.assign(/a/g, { lastIndex: 3 });
  expectResults(Pattern(global), ['a', 'a', 'ba'], ['b']);
  expectResults(Pattern(/a/y), ['a', 'a', 'ab'], ['ba']);
  expect(global.lastIndex).toBe(3);
});

test('Email holds the lengths and the labels of RFC 5321', () => {
  const ofLength = (length: number) => `a@${`${'b'.repeat(61)}.`.repeat(4)}`.padEnd(length, 'c');
  expectResults(
    Email(),
    [
      "o'neil+tag@a-b.example",
      'root@localhost',
      '"a\\"b"@x.org',
      `${'a'.repeat(64)}@x.org`,
      `a@${'b'.repeat(63)}.org`,
      ofLength(254),
    ],
    [
      '',
      'a@-x.org',
      'a@x-.org',
      'a@x..org',
      'a@x.org.',
      'a@x.org\n',
      'é@x.org',
      '"a"b"@x.org',
      'a@[::1]',
      `${'a'.repeat(65)}@x.org`,
      `a@${'b'.repeat(64)}.org`,
      ofLength(255),
    ],
  );
});

test('Url refuses what the parser would have to repair', () => {
  expectResults(
    Url(),
    ['https://example.com', 'HTTP://u:p@example.com:8080/a?b#c', 'http://[::1]/', 'https://bücher.example/é'],
    [
      'example.com',
      '//example.com',
      'http:example.com',
      'http:///a',
      'http://',
      'http://a:99999',
      'http://[::g]',
      'http://u@',
      ' http://a',
      'http://a/b c',
      'http://a\\b',
      'http://a/\0',
      'ftp://a',
      'javascript:alert(1)',
    ],
  );
  expectResults(
    Url({ protocols: ['Postgres', 'mailto'] }),
    ['postgres://db/app', 'mailto:a@x.org'],
    ['https://a', 'mailto:'],
  );
});

test('Uuid with versions also wants the standard variant', () => {
  const uuid = (version: string, variant: string) => `98d80576-482e-${version}27f-${variant}434-7f86890ab222`;
  expectResults(Uuid({ versions: [4, 7] }), [uuid('4', '8'), uuid('7', 'B')], [uuid('1', '8'), uuid('4', 'c')]);
});

test('IpAddress agrees with Node', () => {
  const [v4, v6, either] = [IpAddress({ version: 4 }), IpAddress({ version: 6 }), IpAddress()].map((rule) =>
    checker(rule),
  );
  const edits = fc.tuple(
    fc.oneof(fc.ipV4(), fc.ipV6()),
    fc.nat(20),
    fc.nat(2),
    fc.constantFrom('', ':', '::', '.', '0', '9', 'f', ':1'),
  );
  fc.assert(
    fc.property(edits, ([address, at, cut, piece]) => {
      const text = address.slice(0, at) + piece + address.slice(at + cut);
      expect([v4, v6, either].map((check) => check(text).length === 0)).toEqual([
        isIPv4(text),
        isIPv6(text),
        isIPv4(text) || isIPv6(text),
      ]);
    }),
    { ...SEEDED, numRuns: 2000 },
  );
});

test('Normalized agrees with normalize, wherever in a long text the marks stand', () => {
  const marks = fc.string({
    unit: fc.constantFrom('e', 'é', '\u0301', '\u0316', 'ﬁ', '\u1100', '\u1161', '\u{1d165}', '\u{1d16d}'),
    maxLength: 5,
  });
  fc.assert(
    fc.property(
      fc.integer({ min: 118, max: 130 }),
      marks,
      fc.constantFrom('NFC', 'NFD', 'NFKC', 'NFKD'),
      (before, middle, form) => {
        const text = `${'x'.repeat(before)}${middle}${'x'.repeat(10)}`;
        expect(passes(Normalized({ form }), text)).toBe(text.normalize(form) === text);
      },
    ),
    SEEDED,
  );
  expectResults(Normalized(), ['é', 'ﬁ'], ['e\u0301']);
});

test('NoWildcards refuses what LIKE treats specially', () => {
  expectResults(NoWildcards(), ['', 'a*b?'], ['a%', 'a_b', 'a\\']);
});

test('Url refuses a host that is mistyped, or that holds an invisible character', () => {
  const hosts = (names: string[]) => names.map((name) => `https://${name}/`);
  expectResults(
    Url(),
    hosts(['localhost', 'my_service:80', 'example.com.', 'u:p%40@10.0.0.1:8', 'xn--p1ai', 'example.com/❤\ufe0f']),
    hosts(['example,com', 'example..com', '.', '.com', 'a!b', '10.0.1', '0x7f.1', 'a\u200b.com', 'a%E2%80%8B.com']),
  );
  expectResults(Url({ protocols: ['mongodb'] }), ['mongodb://a,b/app'], ['mongodb://a\u2060/app']);
});

test('Email can ask for a full domain', () => {
  expectResults(
    Email({ requireTld: true }),
    ['a@x.org', 'a@x.co.uk', 'a@x.xn--p1ai'],
    ['a@localhost', 'a.bc@x', 'a@x.c', 'a@x.c0m', 'a@10.0.0.1', 'a@[10.0.0.1]'],
  );
});

test('an international Email takes any script, and counts its limits in bytes', () => {
  expectResults(
    Email({ international: true }),
    ['info@bücher.example', '用户@例子.广告', 'संपर्क@डाटामेल.भारत', `${'é'.repeat(32)}@x.org`, 'a@[10.0.0.1]', 'a@b'],
    [`${'é'.repeat(33)}@x.org`, 'é..é@x.org', '\ud800@x.org', 'a@-ü.de', 'a@ü.de/x', 'a@ü..de', 'a@ü。de', 'ü', 'ü@'],
  );
  expectResults(Email({ international: true, requireTld: true }), ['я@пример.рф'], ['я@пример']);
});

test('Hostname holds the labels and the length of RFC 1123', () => {
  const ofLength = (length: number) => `${'b'.repeat(61)}.`.repeat(4).padEnd(length, 'c');
  expectResults(
    Hostname(),
    ['localhost', 'A-1.Example.com', '3com.com', 'xn--bcher-kva.example', ofLength(253)],
    ['', 'a.', '.a', 'a_b', '-a', 'a:80', 'https://a', '10.0.0.1', 'bücher.de', 'a\n', 'b'.repeat(64), ofLength(254)],
  );
  expectResults(
    Hostname({ international: true, requireTld: true }),
    ['bücher.example', 'пример.рф'],
    ['bücher', 'bü\u200dcher.de', 'bü\ufe0fcher.de', `${'ü'.repeat(60)}.de`, '１０.０.０.１'],
  );
});
