import { probe } from '../../src/postgres/probe';
import { useConnection } from './support';

const { query, table } = useConnection(`CREATE EXTENSION hstore; CREATE DOMAIN code AS varchar(3);
  CREATE DOMAIN divisor AS int CHECK (100 / VALUE > 1);
  CREATE TABLE item (day date, age smallint, price numeric(4,2), names varchar(3)[], code code, flags bit(3), data jsonb,
    pairs hstore, search tsquery, divisor divisor)`);

const CASES = [
  ['day', 'Jan 8, 1999', undefined],
  ['day', '2030-02-30', 'ColumnType'],
  ['day', 'epoch', undefined],
  ['day', '', 'ColumnType'],
  ['age', ' 12 ', undefined],
  ['age', ' 40000', 'Range'],
  ['price', '99.994', undefined],
  ['price', '99.995', 'Range'],
  ['names', '{abc,"abc  "}', undefined],
  ['names', '{abcd}', 'Size'],
  ['code', 'abcd', 'Size'],
  ['flags', '101', undefined],
  ['flags', '10', 'ColumnType'],
  ['data', '{"a": 1}', undefined],
  ['data', 'a', 'ColumnType'],
  ['pairs', 'a=>', 'ColumnType'],
  ['search', 'a &', 'ColumnType'],
  ['divisor', '5', undefined],
  ['divisor', '500', 'Check'],
  ['divisor', '0', 'ColumnType'],
];

describe.each([
  ["by the server's own means", (version: number) => version],
  ['as before version 16', () => 150000],
])('%s', (_name, versionOf) => {
  async function run(cases, inTransaction = true) {
    const { columns, serverVersion } = await table();
    let sent = 0;
    const counted = (sql, parameters) => (sent++, query(sql, parameters));
    const samples = cases.map(([name, text]) => ({ column: columns.get(name), text }));
    const faults = await probe({ query: counted, serverVersion: versionOf(serverVersion), inTransaction }, samples);
    return { faults, sent };
  }

  test('each text gets the result of a write, and the transaction goes on', async () => {
    await query('INSERT INTO item DEFAULT VALUES');
    expect((await run(CASES)).faults).toEqual(CASES.map(([, , fault]) => fault));
    expect(await query('SELECT FROM item')).toHaveLength(1);
  });

  test('it needs no transaction', async () => {
    await query('ROLLBACK');
    expect((await run(CASES, false)).faults).toEqual(CASES.map(([, , fault]) => fault));
  });

  test('a thousand texts do not take a round trip each', async () => {
    const { faults, sent } = await run(Array.from({ length: 1000 }, (_, at) => ['age', at === 617 ? 'x' : ` ${at}`]));
    expect(faults.flatMap((fault, at) => (fault ? at : []))).toEqual([617]);
    expect(sent).toBeLessThan(40);
  });

  test('an error that is not about a value passes through', async () => {
    const { columns, serverVersion } = await table();
    await query('SELECT 1 / 0').catch(() => undefined);
    const target = { query, serverVersion: versionOf(serverVersion), inTransaction: false };
    await expect(probe(target, [{ column: columns.get('day')!, text: 'x' }])).rejects.toMatchObject({ code: '25P02' });
  });
});
