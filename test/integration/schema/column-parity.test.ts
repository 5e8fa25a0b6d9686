import { inspect } from 'node:util';
import fc from 'fast-check';
import { DataSource, QueryFailedError } from 'typeorm';
import { ConstraintViolationError } from 'typeorm-constraints';
import { useHarness } from '../../support/data-source';
import { hasPostgres } from '../../support/server-version';
import { elsewhere, itemSchema } from './support';

const db = useHarness();

const SEED = 20_261;
/** Random values for each column. It also shifts which kind of write each value goes through. */
const RUNS = Number(process.env.PARITY_RUNS ?? 6);

const TYPES = `CREATE EXTENSION citext; CREATE EXTENSION hstore; CREATE TYPE mood AS ENUM ('sad', 'ok', '1');
  CREATE DOMAIN code AS varchar(3); CREATE DOMAIN positive AS int CHECK (VALUE > 0);
  CREATE DOMAIN small AS positive NOT NULL CHECK (VALUE < 100); CREATE DOMAIN codes AS code[];
  CREATE DOMAIN given AS text CHECK (VALUE IS NOT NULL); CREATE DOMAIN feeling AS mood;`;

const STRANGERS = [
  null,
  '',
  ' ',
  'a\0',
  '😀',
  true,
  0,
  -1,
  1.5,
  NaN,
  10n ** 20n,
  new Date(NaN),
  {},
  [],
  ['a'],
  Buffer.from('a\0'),
];

const spelled = (...parts: string[]) =>
  fc.array(fc.constantFrom(...parts), { maxLength: 6 }).map((all) => all.join(''));

const text = {
  edges: [
    'abc',
    'abcd',
    '😀😀😀',
    '😀😀😀😀',
    'abc   ',
    'abc \t',
    'e\u0301e\u0301',
    '\ud800\ud800\ud800',
    1234,
    Buffer.from('ab'),
  ],
  random: spelled('a', ' ', '😀', 'é', '\n', '\\', "'"),
};
const number = {
  edges: [
    '12',
    ' 12 ',
    '+12',
    '1_000',
    '0x1F',
    '1e2',
    '12.',
    '.5',
    '.',
    'NaN',
    'Infinity',
    -Infinity,
    32767,
    32768,
    -32768,
    -32769,
    2 ** 31,
    -(2 ** 31),
    2n ** 63n,
    2n ** 63n - 1n,
    '9'.repeat(40),
    99.994,
    99.995,
    '-99.999',
    0.995,
    1e21,
    1e39,
    1e-50,
    '1e400',
    '0'.repeat(40),
  ],
  random: fc.oneof(fc.double(), fc.integer({ min: -40_000, max: 40_000 }), spelled('9', '0', '5', '.', '-', 'e', ' ')),
};
const two = (max: number) => fc.nat(max).map((value) => String(value).padStart(2, '0'));
const day = fc
  .tuple(fc.constantFrom('0000', '0001', '1900', '2024', '9999'), two(13), two(32))
  .map((parts) => parts.join('-'));
const clock = fc
  .tuple(two(25), two(61), fc.constantFrom('', ':59', ':60.5', 'Z', '+14:59', '-16'))
  .map(([hour, minute, rest]) => `${hour}:${minute}${rest}`);
const moment = {
  edges: [
    '2023-02-29',
    '2024-02-29',
    '2024-04-31',
    'Jan 8, 1999',
    'infinity',
    'epoch',
    '20240101',
    '24:00',
    '24:00:01',
    '1 day',
    '4714-01-01 BC',
    new Date(0),
    new Date(8.64e15),
    new Date(-8.64e15),
  ],
  random: fc.oneof(
    day,
    clock,
    fc.tuple(day, clock).map((parts) => parts.join('T')),
    fc.date(),
  ),
};
const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const uuid = {
  edges: [UUID.toUpperCase(), `{${UUID}}`, UUID.replaceAll('-', ''), `${UUID} `, `${UUID}\n`, UUID.slice(1)],
  random: fc.uuid(),
};
const word = {
  edges: ['sad', 'SAD', 'ok ', 1, 'yes', ' on ', 'tr', 'o', 2, false],
  random: spelled('t', 'f', 'ok', '1', ' '),
};
const json = {
  edges: [{ a: '\0' }, { '\0': 1 }, '\\u0000', '\ud800', { a: '😀' }, '{"a":', '{"a":1}', '1e999999'],
  random: fc.jsonValue({ maxDepth: 2 }),
};
const bytes = {
  edges: ['\\x00', '\\x0', '\\xZZ', '\\101', '\\', new Uint8Array([1, 255])],
  random: fc.uint8Array({ maxLength: 5 }).map(Buffer.from),
};
const address = {
  edges: ['1.2.3.4/8', '1.2.3.256', '01.2.3.4', '1.2.3', '::', 'fe80::1%eth0', '::ffff:1.2.3.4', '1:2:3:4:5:6:7::'],
  random: fc.oneof(fc.ipV4Extended(), fc.ipV6()),
};
const other = {
  edges: ['a=>1', 'a=>', 'a & b', 'a &', '101', '1010', '(1,2)', '[1,5)', '[5,1)'],
  random: spelled('1', '0', 'a', '=>', ' '),
};
/** pg 8.11.0 cannot send a `Uint8Array` inside an array, and its connection then hangs, also in bare TypeORM. */
const canBeElement = (value: unknown) =>
  !('USES_OLDEST_PG' in globalThis) || !ArrayBuffer.isView(value) || Buffer.isBuffer(value);
const listOf = ({ edges, random }) => ({
  edges: [
    ...edges
      .slice(0, 8)
      .filter(canBeElement)
      .map((edge) => [edge]),
    [null],
    [[edges[0]], [edges[1]]],
    [[edges[0]], []],
    `{${edges[0]}}`,
    `{${edges[1]}}`,
    '{',
  ],
  random: fc.array(random, { maxLength: 3 }),
});

/** The column's SQL, the entity's options, the values, and whether the rules can know each fault before the write. */
const COLUMNS: [string, string | object, { edges: unknown[]; random: fc.Arbitrary<unknown> }, 'later'?][] = [
  ['varchar(3) NOT NULL', 'varchar', text],
  ['char(3)', 'char', text],
  ['text', 'text', text],
  ['citext', 'citext', text],
  ['smallint', 'smallint', number],
  ['int', { type: Number }, number],
  ['bigint', 'bigint', number],
  ['numeric', 'numeric', number],
  ['numeric(4,2)', 'numeric', number],
  ['numeric(2,2)', 'numeric', number],
  [hasPostgres(15) ? 'numeric(2,-2)' : 'numeric(2,0)', 'numeric', number],
  ['real', 'real', number],
  ['float8', 'float8', number],
  ['boolean', 'boolean', word],
  ['bool', { type: Boolean }, word],
  ['uuid', 'uuid', uuid],
  ['date', 'date', moment],
  ['time', 'time', moment],
  ['timetz', 'timetz', moment],
  ['timestamp(0)', 'timestamp', moment],
  ['timestamptz', 'timestamptz', moment],
  ['timestamp with time zone', 'text', moment],
  ['mood', { type: 'enum', enum: ['sad'] }, word],
  ['json', 'json', json],
  ['jsonb', 'jsonb', json],
  ['jsonb NOT NULL', 'text', json],
  ['bytea', 'bytea', bytes],
  ['inet', 'inet', address],
  ['varchar(3)[]', { type: 'varchar', array: true }, listOf(text)],
  ['smallint[]', { type: 'smallint', array: true }, listOf(number)],
  ['mood[]', { type: 'enum', enum: ['sad'], array: true }, listOf(word)],
  ['bytea[]', { type: 'bytea', array: true }, listOf(bytes)],
  ['varchar(5)', 'simple-array', listOf(text)],
  ['varchar(8)', 'simple-json', json],
  ['code', 'varchar', text],
  ['codes', { type: 'varchar', array: true }, listOf(text)],
  ['feeling', 'text', word],
  ['small', 'int', number, 'later'],
  ['positive[]', { type: 'int', array: true }, listOf(number), 'later'],
  ['given', 'text', text, 'later'],
  ['interval', 'interval', moment, 'later'],
  ['hstore', 'hstore', other, 'later'],
  ['tsquery', 'text', other, 'later'],
  ['bit(3)', 'bit', other, 'later'],
  ['int4range', 'int4range', other, 'later'],
];

const WRITES = [
  (items, value) => items.insert({ id: 2, value }),
  (items, value) => items.save({ value }),
  (items, value) => items.update(1, { value }),
  (items, value) => items.save({ id: 1, value }),
];

const CODES = { '22001': ['Size'], '22003': ['Range'], '23502': ['NotNull'], '23514': ['Check'] };

/** What a write stores or throws. It is rolled back. */
async function outcome(dataSource: DataSource, write, value: unknown) {
  const runner = dataSource.createQueryRunner();
  await runner.startTransaction();
  try {
    const error = await write(runner.manager.getRepository('Item'), value).then(
      () => undefined,
      (thrown) => thrown,
    );
    const rows = await runner.query('SELECT value::text FROM item ORDER BY id = 1').catch(() => 'aborted');
    return { error, rows };
  } finally {
    await runner.rollbackTransaction();
    await runner.release();
  }
}

/** PostgreSQL itself finds a field of this date out of range. It has no year 0, which ISO 8601 does. */
const isImpossible = (dataSource: DataSource, text: string) =>
  /^\d{4}-/.test(text) &&
  dataSource.query('SELECT $1::timestamp', [text.replace(/^0000/, '2000').replace(/:60\.5$/, ':60')]).then(
    () => false,
    (error) => error.code === '22008',
  );

beforeAll(() => elsewhere(db, TYPES));

test.each(COLUMNS)('%s refuses exactly what PostgreSQL refuses', async (...[sql, column, { edges, random }, later]) => {
  const options = { entities: [itemSchema({ value: column })], installExtensions: false };
  const bare = await new DataSource({ type: 'postgres', url: db.url, ...options }).initialize();
  await bare.query(`DROP TABLE IF EXISTS item; CREATE TABLE item (id serial PRIMARY KEY, value ${sql});
    ALTER SEQUENCE item_id_seq RESTART 10`);
  await db.open([], {}, { ...options, dropSchema: false, synchronize: false });
  const first = /NOT NULL|small$|given/.test(sql) ? '7' : null;
  await bare.query('INSERT INTO item VALUES (1, $1)', [first]);
  const values = [...edges, ...STRANGERS, ...fc.sample(random, { seed: SEED, numRuns: RUNS })];
  const counts = { stored: 0, refused: 0 };
  try {
    for (const [at, value] of values.entries()) {
      const write = WRITES[(at + RUNS) % WRITES.length];
      const [expected, actual] = [await outcome(bare, write, value), await outcome(db.dataSource, write, value)];
      const about = `${inspect(value)} by ${write}`;
      if (expected.error instanceof QueryFailedError) {
        counts.refused++;
        const found =
          actual.error instanceof ConstraintViolationError
            ? actual.error.violations.map(({ path, code }) => ({ path, code }))
            : actual.error;
        // A value may have two faults, of which PostgreSQL reports the first.
        const codes = Array.isArray(value)
          ? ['Size', 'Range', 'OneOf', 'ColumnType', 'Check']
          : (CODES[expected.error['code']] ?? ['ColumnType', 'OneOf']);
        expect({ about, found }).toEqual({
          about,
          found: [{ path: 'value', code: expect.stringMatching(codes.join('|')) }],
        });
        if (!later && !ArrayBuffer.isView(value))
          expect({ about, rows: actual.rows }).toEqual({ about, rows: [{ value: first }] });
      } else if (/^timestamp/.test(String(column)) && typeof value === 'string' && (await isImpossible(bare, value))) {
        // TypeORM would carry it over into the next month or day.
        expect({ about, code: actual.error?.violations[0].code }).toEqual({ about, code: 'ColumnType' });
      } else if (expected.error) {
        // TypeORM itself cannot send it.
        expect({ about, error: actual.error }).toEqual({ about, error: expect.anything() });
      } else {
        counts.stored++;
        expect({ about, ...actual }).toEqual({ about, ...expected });
      }
    }
  } finally {
    await bare.destroy();
  }
  expect(counts.stored).toBeGreaterThan(0);
  if (!['bool', 'json'].includes(sql)) expect(counts.refused).toBeGreaterThan(0);
});
