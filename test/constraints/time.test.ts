import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { Future, FutureOrPresent, Past, PastOrPresent } from 'typeorm-constraints/core';
import { expectResults } from './support';

const NOW = Date.parse('2025-06-15T23:30:00Z');

function expectTimes(
  timeZone: string | undefined,
  past: unknown[],
  present: unknown[],
  future: unknown[],
  invalid: unknown[] = [],
): void {
  const options = { clock: () => new Date(NOW) };
  expectResults(Past({ timeZone }), past, [...present, ...future, ...invalid], options);
  expectResults(PastOrPresent({ timeZone }), [...past, ...present], [...future, ...invalid], options);
  expectResults(Future({ timeZone }), future, [...past, ...present, ...invalid], options);
  expectResults(FutureOrPresent({ timeZone }), [...present, ...future], [...past, ...invalid], options);
}

test("a Date, from any realm, is compared with the validator's clock", () => {
  expectTimes(
    undefined,
    [new Date(NOW - 1)],
    [new Date(NOW), runInNewContext(`new Date(${NOW})`)],
    [new Date(NOW + 1)],
    [NOW],
  );
});

test('a string with an offset is an instant, whatever the time zone', () => {
  expectTimes(
    'Asia/Tokyo',
    ['2025-06-15T23:29:59.999999Z', '2025-06-16T00:00+01'],
    ['2025-06-15T23:30:00.000000Z', '2025-06-16T05:00:00+05:30', '2025-06-15T15:30-0800'],
    ['2025-06-15T23:30:00.000001Z', '2025-06-15T23:30:00.5Z', '2025-06-15T23:00:00-01:00'],
  );
});

test('today is the present, in the time zone', () => {
  expectTimes(undefined, ['2025-06-14', '0099-01-01'], ['2025-06-15'], ['2025-06-16']);
  expectTimes('Europe/Berlin', ['2025-06-15'], ['2025-06-16'], ['2025-06-17']);
  expectTimes('Pacific/Pago_Pago', ['2025-06-14'], ['2025-06-15'], ['2025-06-16']);
});

test("a time with no offset is read on the time zone's clock", () => {
  expectTimes('Asia/Kathmandu', ['2025-06-16T05:14'], ['2025-06-16T05:15:00'], ['2025-06-16T05:16']);
  expectTimes('America/New_York', ['2025-06-15T19:29'], ['2025-06-15T19:30'], ['2025-06-15T19:31']);
  expectTimes('Africa/Abidjan', [], ['2025-06-15T23:30'], []);
});

test('one rule follows the clock across a change to summer time', () => {
  const rule = Past({ timeZone: 'Europe/Berlin' });
  expectResults(rule, [], ['2025-03-29'], { clock: () => new Date('2025-03-29T22:30:00Z') });
  expectResults(rule, ['2025-03-30'], [], { clock: () => new Date('2025-03-30T22:30:00Z') });
});

test('a day or a time that does not exist fails every rule', () => {
  const invalid = [
    '2030-02-30',
    '2020-02-30T00:00:00Z',
    '2030-13-01',
    '2030-01-01T24:00Z',
    '2030-01-01T10:60Z',
    '2030-01-01T10:00+24:00',
    '2030',
    'June 1, 2030',
  ];
  expectTimes(undefined, [], [], [], invalid);
});

test.each(['Pacific/Kiritimati', 'America/Los_Angeles'])('the time zone of the process, %s, changes nothing', (TZ) => {
  const script = `
    const { compareToNow, zoneOf } = require('./src/constraints/calendar');
    const signs = ['2030-02-30', '2025-06-15', '2025-06-15T23:30'].map((text) => Math.sign(compareToNow(text, ${NOW}, zoneOf('UTC'))));
    console.log(signs.join());`;
  const options = { cwd: join(__dirname, '../..'), env: { ...process.env, TZ }, encoding: 'utf8' } as const;
  expect(execFileSync(process.execPath, ['--require', 'tsx/cjs', '--eval', script], options).trim()).toBe('NaN,0,0');
});
