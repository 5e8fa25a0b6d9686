import fc from 'fast-check';
import { Column } from 'typeorm';
import * as rules from 'typeorm-constraints';
import { CHECK, entity, useSchema } from './support';
import { CASES, patterns, textsFor } from './parity-cases';
import type { Case } from './parity-cases';

/** Each rule stands on two tables, of which only one has its check. The other shows what the rule alone says. */

const { db, pending, raw } = useSchema();
const SEED = 20_261;

function tableOf(name: string, { columns, rule, onClass }: Case) {
  const properties = columns.map((options, at) => [
    'ab'[at],
    [Column({ nullable: true, ...options }), ...(at === 0 && !onClass ? [rule] : [])],
  ]);
  return entity(name, Object.fromEntries(properties), ...(onClass ? [rule] : []));
}

/** Gives the rows on which the check and the rule differ, by the kind of difference. */
async function compare(given: Case, rows: unknown[][], Free: any, Bound: any) {
  const { manager } = db.dataSource;
  const [free, bound] = [Free, Bound].map((type) => db.dataSource.getMetadata(type).tableName);
  const names = given.columns.map((_, at) => 'ab'[at]);
  const insert = (table: string) =>
    `INSERT INTO ${table} (id, ${names}) VALUES ($1, ${names.map((_, at) => `$${at + 2}`)})`;
  const found = { refusedThoughValid: [] as unknown[], storedThoughInvalid: [] as unknown[], refused: 0, stored: 0 };

  const results = new Map<number, string>();
  for (const [at, row] of rows.entries()) {
    const values = [-at - 1, ...row];
    // The column itself cannot hold every value.
    if ((await raw(insert(free), values)) !== 'stored') continue;
    const result = await raw(insert(bound), values);
    expect(['stored', CHECK]).toContain(result);
    results.set(at, result);
    found[result === CHECK ? 'refused' : 'stored']++;
  }
  const invalid = new Set<number>();
  for await (const { id } of db.validation.audit(Free)) invalid.add(-id - 1);

  for (const [at, result] of results) {
    if (result === 'stored') {
      if (invalid.has(at)) found.storedThoughInvalid.push(rows[at]);
      continue;
    }
    // The rule sees a value as it is given, and again as it is read back.
    const write = manager.insert(Free, Object.fromEntries(names.map((name, column) => [name, rows[at][column]])));
    const isAccepted = await write.then(Boolean, (error) =>
      error instanceof rules.ConstraintViolationError ? false : Promise.reject(error),
    );
    if (isAccepted || !invalid.has(at)) found.refusedThoughValid.push(rows[at]);
  }
  return found;
}

async function holdToRules(cases: Case[], rowsFor: (given: Case, at: number) => unknown[][]) {
  const tables = cases.map((given, at) => [tableOf(`free${at}`, given), tableOf(`bound${at}`, given)]);
  const applyToSchema = ({ entity }) => entity.startsWith('Bound');
  await db.open(tables.flat(), { applyToSchema }, { extra: { options: '-c synchronous_commit=off' } });
  expect((await pending()).up).toEqual([]);
  const results = [];
  for (const [at, given] of cases.entries()) {
    const [Free, Bound] = tables[at];
    results.push({ given, ...(await compare(given, rowsFor(given, at), Free, Bound)) });
  }
  const listed = (key: string, among = results) =>
    among.filter((each) => each[key].length > 0).map((each) => [each.given.name, each[key].slice(0, 5)]);
  expect(listed('refusedThoughValid')).toEqual([]);
  expect(
    listed(
      'storedThoughInvalid',
      results.filter(({ given }) => !given.isLooser),
    ),
  ).toEqual([]);
  return results;
}

test.each(Object.entries(CASES))('a check of %s refuses what its rule does, and nothing else', async (_, cases) => {
  const results = await holdToRules(cases, ({ values, edges }, at) => [
    ...edges,
    ...fc.sample(values, { seed: SEED + at, numRuns: 25 }),
  ]);
  const namesOf = (test) => results.filter(test).map(({ given }) => given.name);
  expect(namesOf(({ refused, stored }) => refused === 0 || stored === 0)).toEqual([]);
  // The documentation lists each of these, so each must really let something through.
  expect(namesOf(({ given, storedThoughInvalid }) => given.isLooser && storedThoughInvalid.length === 0)).toEqual([]);
});

test('a check of a random pattern never refuses what the pattern matches', async () => {
  const cases = fc.sample(patterns, { seed: SEED, numRuns: Number(process.env.PATTERN_RUNS ?? 25) }).map((pattern) => ({
    name: String(pattern),
    columns: [{ type: 'text' }],
    rule: rules.Pattern(pattern),
    values: textsFor(pattern.unicode),
    edges: [],
  }));
  const results = await holdToRules(cases as Case[], ({ values }, at) =>
    fc.sample(values, { seed: SEED + at, numRuns: 30 }),
  );
  expect(results.filter(({ refused, stored }) => refused > 0 && stored > 0).length).toBeGreaterThan(cases.length / 4);
});
