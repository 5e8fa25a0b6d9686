import { useHarness } from '../../support/data-source';
import { EXCLUSION, item, rulesOfItem } from './schema';

const db = useHarness();

test.each(['SELECT', EXCLUSION])('no statement of a write scans the table (%#)', async (sql) => {
  const sent = [];
  await db.open([item], rulesOfItem());
  await db.dataSource.query(`INSERT INTO item (team, role, room, start, "end", up)
    SELECT n % 1000, 'admin', n % 1000, n, n + 1, nullif(n / 2, 0) FROM generate_series(1, 10000) n; ${sql}; ANALYZE item`);
  const items = db.dataSource.getRepository(item);
  await items.insert({});
  db.dataSource.logger.logQuery = (text, parameters) => void sent.push([text, parameters]);
  await items.save([1, 2, 3].map((team) => ({ team, room: team, start: -2, end: -1, up: 9000 + team })));
  await items.update(9999, { team: 5, room: 5, up: 77 });
  await items.delete(9998);
  await db.validation.validate({ team: 1, room: 1, start: 1, end: 2, up: 5 }, { as: item });
  db.dataSource.logger.logQuery = () => undefined;

  const questions = sent.filter(([text]) => /^(SELECT|WITH)[^]*FROM "item"/.test(text));
  expect(questions.length).toBeGreaterThan(10);
  for (const [text, parameters] of questions) {
    const plan = (await db.dataSource.query(`EXPLAIN ${text}`, parameters)).map((row) => row['QUERY PLAN']).join('\n');
    expect(plan).toMatch(/Index (Only )?Scan/);
    expect(plan).not.toMatch(/Seq Scan on item|JIT/);
  }
});
