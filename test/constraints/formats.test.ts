import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Email, IpAddress, PastOrPresent, Uuid } from 'typeorm-constraints/core';
import { expectResults } from './support';

const folder = join(__dirname, '../../../shared/formats');
const present = existsSync(folder);
if (!present) process.stderr.write('Skipping the JSON Schema format cases: ../shared/formats is absent.\n');

/** These are no `date` in JSON Schema, but instants, which the time rules take. */
const INSTANTS = ['2020-11-28T23:55:45Z', '2020-01-01 00:00:00Z'];

(present ? test : test.skip).each([
  ['email', Email()],
  ['ipv4', IpAddress({ version: 4 })],
  ['ipv6', IpAddress({ version: 6 })],
  ['uuid', Uuid()],
  ['date', PastOrPresent()],
])('%s agrees with the JSON Schema Test Suite', (name, constraint) => {
  const groups: { tests: { data: unknown; valid: boolean }[] }[] = JSON.parse(
    readFileSync(join(folder, `${name}.json`), 'utf8'),
  );
  const cases = groups
    .flatMap(({ tests }) => tests)
    .filter(({ data }) => typeof data === 'string' && !INSTANTS.includes(data));
  const dataOf = (wanted: boolean) => cases.filter(({ valid }) => valid === wanted).map(({ data }) => data);
  expect(cases.length).toBeGreaterThan(10);
  expectResults(constraint, dataOf(true), dataOf(false), { clock: () => new Date('9999-12-31T23:59:59Z') });
});
