import type { Condition } from '../../src/database/key';
import { whereDdl } from '../../src/postgres/conditions';
import { parseConstant } from '../../src/postgres/expression';
import { guarantees } from '../../src/postgres/key';
import { useConnection } from './support';

// Each expression goes through PostgreSQL, so the parser meets it as the catalog prints it.
const { query, table } = useConnection(`CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('sad', 'ok');
  CREATE DOMAIN label AS varchar(9); CREATE FUNCTION live() RETURNS boolean IMMUTABLE RETURN false;
  CREATE TABLE item (name text, code varchar(9), fixed char(3), mail citext, label label, mood mood, live boolean, n int,
    big bigint, price numeric, ratio real, day date, at timestamp, span int4range, required int NOT NULL,
    "Odd ""AND"" name" text, year int)`);

async function isGuarantee(index: string, { parts = ['name'], where = {}, nullsEqual = false } = {}) {
  await query(`CREATE UNIQUE INDEX ON item ${index}`);
  const live = await table();
  return guarantees(live.uniqueIndexes[0], {
    table: live,
    parts: parts.map((part) => ({ column: part.replace('lower ', ''), lower: part.startsWith('lower ') })),
    where: Object.entries(where).map(([column, values]) => ({ column, values: [values].flat() as string[] })),
    nullsEqual,
  });
}

test.each([
  ['day IS NULL', { day: null }],
  ['day IS NOT NULL', { day: '2020-01-01' }],
  ['name IS NOT NULL', {}],
  ['live', { live: 'true' }],
  ['NOT live', { live: 'false' }],
  ['live = false', { live: 'false' }],
  ['live IS TRUE', { live: 't' }],
  ["code = 'it''s (a) AND b::text'", { code: "it's (a) AND b::text" }],
  ["code IN ('a', 'b')", { code: ['b', 'a'] }],
  ["code::text = ANY (ARRAY['a'::varchar::text, 'b'::varchar::text])", { code: 'a' }],
  ["code = 'a' OR code IS NULL", { code: ['a', null] }],
  ["fixed = 'a '", { fixed: 'a' }],
  ["mail = 'a'", { mail: 'a' }],
  ["label = 'a'", { label: 'a' }],
  ["mood IN ('sad', 'ok')", { mood: 'ok' }],
  ['n = -1', { n: '-1' }],
  ['big IN (1, 5000000000)', { big: '5000000000' }],
  ['price = 1', { price: '1.00' }],
  ['price = 1.5', { price: '1.50' }],
  ["at = '2020-01-01'", { at: '2020-01-01 00:00:00' }],
  ["live AND (n = 1 AND (day IS NULL OR day = '2020-01-01'))", { live: 'true', n: '1', day: null, code: 'more' }],
  [`"Odd ""AND"" name" = 'a'`, { 'Odd "AND" name': 'a' }],
])('an index WHERE %s guarantees a key where %j', async (predicate, where) => {
  expect(await isGuarantee(`(name) WHERE ${predicate}`, { where })).toBe(true);
});

test.each([
  ['day IS NULL', {}],
  ['day IS NOT NULL', { day: ['2020-01-01', null] }],
  ['live', { live: 'false' }],
  ['live()', { live: 'true' }],
  ['false', {}],
  ['NOT (live AND n = 1)', { live: 'false', n: '2' }],
  ['NOT (n = 1)', { n: '1' }],
  ['NOT (day IS NULL)', { day: null }],
  ['(NOT live) IS NULL', { live: 'false' }],
  ['(n = 1) = false', { n: '1' }],
  ['(live AND n = 1) IS NULL', { live: 'true', n: '1' }],
  ['(n = 1 OR n = 2) IS FALSE', { n: '1' }],
  ['live AND n = 1', { live: 'true' }],
  ['(live AND n = 1) OR n = 2', { live: 'false', n: '1' }],
  ['n <> 1', { n: '1' }],
  ['n >= 1', { n: '0' }],
  ['-n = 1', { n: '1' }],
  ['n = 1 + 1', { n: '1' }],
  ['n = big', { n: '1' }],
  ['n = ALL (ARRAY[1, 2])', { n: '1' }],
  ['n NOT IN (1, 2)', { n: '1' }],
  ['n IN (1, NULL)', { n: null }],
  ['n IN (1, 2)', { n: ['1', '3'] }],
  ["code = 'a'", { code: 'A' }],
  ["code = 'null'", { code: null }],
  ["upper(code) = 'a'", { code: 'a' }],
  ["code = 'abc'::varchar(2)", { code: 'abc' }],
  ["code::varchar(2) = 'abc'", { code: 'abc' }],
  ["fixed = 'a'", { fixed: 'a\t' }],
  ["fixed::text = 'a '", { fixed: 'a ' }],
  ["mail::text = 'a'", { mail: 'a' }],
  ["price::text = '1'", { price: '1' }],
  ['price = 1.5::int', { price: '1.5' }],
  ['ratio = 0.1', { ratio: '0.1' }],
])('an index WHERE %s does not guarantee a key where %j', async (predicate, where) => {
  expect(await isGuarantee(`(name) WHERE ${predicate}`, { where })).toBe(false);
});

test('an index with an operator guarantees just the keys whose rows it all holds', async () => {
  const conditions = [
    ...['<', '<=', '>', '>='].flatMap((operator) => ['2', '4'].map((value) => ({ operator, values: [value] }))),
    ...[[], ['2'], ['2', '4']].map((values) => ({ operator: 'not', values })),
    ...[['2'], ['2', '4'], [null], ['4', null]].map((values) => ({ values })),
  ].map((condition) => ({ column: 'price', ...condition }) as Condition);
  const bare = await table();
  const sqlOf = (condition) => whereDdl({ table: bare, where: [condition] });
  await query('INSERT INTO item (required, price) SELECT 0, nullif(n, 0) FROM generate_series(0, 5) n');
  for (const [at, condition] of conditions.entries()) {
    await query(`CREATE UNIQUE INDEX i${at} ON item (name) WHERE ${sqlOf(condition)}`);
  }
  const live = await table();
  for (const [at, held] of conditions.entries()) {
    const index = live.uniqueIndexes.find(({ name }) => name === `i${at}`)!;
    for (const given of conditions) {
      const missed = await query(`SELECT 1 FROM item WHERE ${sqlOf(given)} AND (${sqlOf(held)}) IS NOT TRUE`);
      const key = { table: live, parts: [{ column: 'name', lower: false }], where: [given], nullsEqual: false };
      expect([sqlOf(held), sqlOf(given), guarantees(index, key)]).toEqual([
        sqlOf(held),
        sqlOf(given),
        missed.length === 0,
      ]);
    }
  }
});

test.each([
  ['(name)', { parts: ['name', 'n'] }, true],
  ['(name DESC) INCLUDE (n)', {}, true],
  ['(name COLLATE "C" text_pattern_ops)', {}, true],
  ['(lower(name))', {}, true],
  ['(lower(code))', { parts: ['lower code'] }, true],
  ['(lower(label))', { parts: ['lower label'] }, true],
  ['(mail)', { parts: ['mail'] }, true],
  ['(lower(mail))', { parts: ['mail'] }, true],
  ['(name, n)', { where: { n: '1' } }, true],
  ['(name) NULLS NOT DISTINCT', { nullsEqual: true }, true],
  ['(required)', { parts: ['required'], nullsEqual: true }, true],
  ['(name)', { parts: ['lower name'] }, false],
  ['(name)', { nullsEqual: true }, false],
  ['(name) NULLS NOT DISTINCT WHERE name IS NOT NULL', { nullsEqual: true }, false],
  ['(name, n)', {}, false],
  ['(name, n)', { where: { n: ['1', '2'] } }, false],
  ['(name, n)', { where: { n: null } }, false],
  ['(lower(name || code))', { parts: ['lower name'] }, false],
  ['(lower(name COLLATE "C"))', { parts: ['lower name'] }, false],
  ['(lower(span))', { parts: ['span'] }, false],
  ['(lower(price::text))', { parts: ['price'] }, false],
  ['(mail text_pattern_ops)', { parts: ['mail'] }, false],
])('an index on %s, for the key %j: %s', async (index, key, expected) => {
  expect(await isGuarantee(index, key)).toBe(expected);
});

test.each([
  ['(nick)', true],
  ['(nick COLLATE "C")', false],
])('under a collation that ignores case, an index on %s: %s', async (index, expected) => {
  await query("CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
  await query('ALTER TABLE item ADD nick text COLLATE loose');
  expect(await isGuarantee(index, { parts: ['nick'] })).toBe(expected);
});

test.each([
  ["(coalesce(code, 'name'), n)", ['code', 'n']],
  ['(extract(year FROM day))', ['day']],
  ['((at::date))', ['at']],
  ['(live(), lower("Odd ""AND"" name"))', ['Odd "AND" name']],
])('an index on %s reads %j', async (index, columns) => {
  await query(`CREATE UNIQUE INDEX ON item ${index}`);
  expect((await table()).uniqueIndexes[0].columns).toEqual(columns);
});

test.each([
  ["varchar(9) DEFAULT 'it''s'", "it's"],
  ['varchar(9) DEFAULT NULL', null],
  ['int DEFAULT -1', '-1'],
  ['numeric(5,2) DEFAULT 1.5', '1.5'],
  ['boolean DEFAULT true', 'true'],
  ["mood DEFAULT 'ok'", 'ok'],
  ["text[] DEFAULT '{}'", '{}'],
  ["timestamptz DEFAULT 'infinity'", 'infinity'],
  ['date DEFAULT now()', undefined],
  ['date DEFAULT CURRENT_DATE', undefined],
  ['int DEFAULT 1 + 1', undefined],
  ['numeric DEFAULT 1.5::int', undefined],
  ["text DEFAULT 'abc'::varchar(2)", undefined],
])('the constant of %s is %p', async (column, expected) => {
  await query(`ALTER TABLE item ADD added ${column}`);
  expect(parseConstant((await table()).columns.get('added')!.default!)).toBe(expected);
});
