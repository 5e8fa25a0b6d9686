import { inspect } from 'node:util';
import { refusal, useHarness } from '../../support/data-source';
import { openItems } from './support';

const db = useHarness();

const SECRET = 'hunter2';
const TABLE = `CREATE TABLE item (id serial PRIMARY KEY, name text UNIQUE, code text CHECK (code = ''), wait interval,
    owner text REFERENCES item (name), later text UNIQUE DEFERRABLE INITIALLY DEFERRED, short varchar(2));
  INSERT INTO item (name, later) VALUES ('${SECRET}', '${SECRET}')`;
const COLUMNS = { name: 'text', code: 'text', wait: 'interval', owner: 'text', later: 'text', short: 'varchar' };
const ROWS = [
  { name: SECRET },
  { code: SECRET },
  { wait: SECRET },
  { owner: `${SECRET}!` },
  { later: SECRET },
  { short: SECRET },
];

/** What TypeORM's own logger prints during the work. */
async function printed(work: () => Promise<unknown>): Promise<string> {
  const spies = (['log', 'warn', 'error', 'info'] as const).map((name) =>
    jest.spyOn(console, name).mockImplementation(),
  );
  try {
    await work();
    return inspect(
      spies.map((spy) => spy.mock.calls),
      { depth: null, maxStringLength: null },
    );
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

const open = async (logging) => {
  let items;
  await printed(async () => (items = await openItems(db, TABLE, COLUMNS, {}, { logger: 'simple-console', logging })));
  return items;
};

test.each(ROWS)('no value is in the error or in the error log, for %p', async (row) => {
  const items = await open(['error']);
  let error;
  const log = await printed(async () => (error = await refusal(items.save([{}, { ...row }]))));
  const shown = [
    error.message,
    error.stack,
    JSON.stringify(error),
    inspect(error, { depth: null }),
    inspect(error.cause),
    log,
  ];
  expect(shown.join()).not.toContain(SECRET);
  expect(error.violations[0].value).toContain(SECRET);
  if (error.driverError) expect(log).toContain(`SQLSTATE ${error.driverError.code}`);
  expect(await items.count()).toBe(1);
});

test('the query log has the parameters of a statement that is sent, and no others', async () => {
  const items = await open(true);
  expect(await printed(() => refusal(items.insert({ short: SECRET })))).not.toContain(SECRET);
  const log = await printed(() => refusal(items.insert({ name: SECRET })));
  expect(log.split(SECRET)).toHaveLength(2);
});

test('the log of raw SQL and of other errors stays as it is', async () => {
  const items = await open(['error']);
  await printed(() => refusal(items.insert({ name: SECRET })));
  const raw = () => db.dataSource.query('INSERT INTO item (name) VALUES ($1)', [SECRET]).catch(() => undefined);
  expect(await printed(raw)).toContain(SECRET);
  expect(await printed(() => items.insert({ name: SECRET, code: () => 'nothing()' }).catch(() => undefined))).toContain(
    SECRET,
  );
});
