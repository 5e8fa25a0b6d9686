import fc from 'fast-check';
import { Client } from 'pg';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  VersionColumn,
} from 'typeorm';
import type { EntityManager } from 'typeorm';
import * as c from 'typeorm-constraints';
import { forecast } from '../../../src/typeorm/forecast/forecast';
import type { Forecast } from '../../../src/typeorm/forecast/forecast';
import { Installation } from '../../../src/typeorm/session/installation';
import { useHarness } from '../../support/data-source';

/** Holds the statements that `explain` gives to those that reach the driver, for random entities. */

const db = useHarness();

@Entity('owner')
class Owner {
  @PrimaryColumn('int') id;
  @Column('text', { default: 'open' }) state;
}

const [First, Last] = [c.defineGroup('First'), c.defineGroup('Last')];
const GROUPS = {
  Default: c.Default,
  Create: c.Create,
  Update: c.Update,
  Remove: c.Remove,
  Commit: c.Commit,
  Warning: c.Warning,
  First,
  Last,
};

const Custom = c.defineConstraint({
  code: 'Custom',
  database: true,
  validate: async (_value, ctx) => Boolean(await (ctx.manager as EntityManager).query('SELECT 1 AS custom')),
});

/** Each stands on the property that it names, or else on the class. */
const RULES: Record<string, (options) => any> = {
  'name NotBlank': (options) => c.NotBlank(options),
  'name IsUnique': (options) => c.IsUnique(options),
  'name elsewhere': (options) => c.IsUnique({ ...options, entity: () => Owner, column: 'state' }),
  'name Custom': (options) => Custom(options),
  'code IsUnique': (options) => c.IsUnique(options),
  'code unchecked': (options) => c.IsUnique({ ...options, precheck: false }),
  'code when': (options) => c.NotBlank({ ...options, when: () => true }),
  'low Min': (options) => c.Min(0, options),
  'high GreaterThanProperty': (options) => c.GreaterThanProperty('low', options),
  'twice Min': (options) => c.Min(0, options),
  'ownerId Exists': (options) => c.Exists(() => Owner, options),
  'ownerId where': (options) => c.Exists(() => Owner, { ...options, where: { state: 'open' } }),
  'looseId Exists': (options) => c.Exists(() => Owner, options),
  'state Transitions': (options) => c.Transitions({ new: ['old'] }, options),
  'version NotStale': (options) => c.NotStale(options),
  ' NoOverlap': (options) => c.NoOverlap({ ...options, from: 'low', to: 'high', scope: ['looseId'] }),
  ' RowCount max': (options) => c.RowCount({ ...options, scope: ['ownerId'], max: 1000 }),
  ' RowCount min': (options) => c.RowCount({ ...options, scope: ['looseId'], where: { state: 'new' }, min: 1 }),
  'parentId NoCycle': (options) => c.NoCycle(options),
  'name Trim': () => c.Trim(),
  ' Assert': (options) => c.Assert(() => true, { ...options, uses: ['name', 'low'] }),
};

const shapes = fc.record({
  isGenerated: fc.boolean(),
  isSoft: fc.boolean(),
  hasLinks: fc.boolean(),
  sequence: fc.constantFrom(['First', 'Default', 'Last'], ['Default', 'First', 'Last']),
  rules: fc.uniqueArray(
    fc.tuple(
      fc.constantFrom(...Object.keys(RULES)),
      fc.oneof(fc.constant('Default'), fc.constantFrom(...Object.keys(GROUPS))),
    ),
    { minLength: 1, maxLength: 5, selector: ([name]) => name.replace('unchecked', 'IsUnique') },
  ),
});

let transformed = 0;

function entityOf({ isGenerated, isSoft, hasLinks, sequence, rules }, name: string) {
  const type = { [name]: class {} }[name];
  const on = (property: string, ...decorators) => decorators.forEach((each) => each(type.prototype, property));
  on('id', isGenerated ? PrimaryGeneratedColumn() : PrimaryColumn('int'));
  on('name', Column('text', { transformer: { to: (value) => (transformed++, value), from: (value) => value } }));
  on('code', Column('text', { unique: true }));
  for (const property of ['low', 'high', 'ownerId', 'looseId', 'parentId']) on(property, Column('int'));
  on('state', Column('text'));
  on('version', VersionColumn({ type: 'int' }));
  on(
    'owner',
    ManyToOne(() => Owner, { onDelete: 'CASCADE' }),
    JoinColumn({ name: 'ownerId' }),
  );
  if (isSoft) on('deletedAt', DeleteDateColumn({ type: 'timestamptz' }));
  if (hasLinks)
    on(
      'links',
      ManyToMany(() => Owner),
      JoinTable(),
    );
  if (rules.some(([rule]) => rule.startsWith('twice')))
    on('twice', Column('int', { generatedType: 'STORED', asExpression: 'low * 2', insert: false, update: false }));
  for (const [rule, wanted] of rules) {
    const [property] = rule.split(' ');
    const group = /Transitions|NotStale/.test(rule) && ['Commit', 'Remove'].includes(wanted) ? 'Default' : wanted;
    const decorator = RULES[rule]({ groups: [GROUPS[group]] });
    if (property) on(property, decorator);
    else decorator(type);
  }
  if (rules.some(([, group]) => ['First', 'Last'].includes(group)))
    c.DefaultSequence(sequence.map((each) => GROUPS[each]))(type);
  Entity(name)(type);
  return type;
}

const KINDS: [RegExp, string][] = [
  [/^START TRANSACTION/, 'BEGIN'],
  [/^SELECT 1 AS custom/, 'custom'],
  [/^SELECT current_setting\('transaction_isolation'\)/, 'lock'],
  [/^(SELECT 0 AS branch|SELECT "#growth"|WITH "#given"|WITH RECURSIVE)/, 'lookup'],
  [/^SELECT "\w+"\."\w+" AS "\w+"/, 'SELECT'],
  [/^(SELECT|WITH "#m")/, 'read'],
];

/** `custom` stands for any number of queries. */
async function sentBy(work: () => Promise<unknown>): Promise<string[]> {
  const spy = jest.spyOn(Client.prototype, 'query');
  try {
    await work();
    const texts: string[] = spy.mock.calls.map(([query]: any[]) => query.text ?? query);
    return texts.map((text) => KINDS.find(([pattern]) => pattern.test(text))?.[1] ?? text.split(' ')[0]);
  } finally {
    spy.mockRestore();
  }
}

let serial = 0;

const newRow = () => {
  const id = ++serial;
  return {
    id,
    name: `n${id}`,
    code: `c${id}`,
    low: id * 10,
    high: id * 10 + 5,
    ownerId: 1,
    looseId: 1,
    parentId: -id,
    state: 'new',
  };
};

const changed = (row, property: string) => ({
  [property]:
    property === 'state'
      ? 'old'
      : typeof row[property] === 'string'
        ? `${row[property]}!`
        : row[property] + (property === 'parentId' ? -1 : 1),
});

/** Prepares the write that the entry describes, and gives it. */
async function prepare(type, { write, properties }: Forecast, property: string) {
  const { manager } = db.dataSource;
  const metadata = db.dataSource.getMetadata(type);
  const { id: key, ...values } = newRow();
  const row = metadata.primaryColumns[0].isGenerated ? values : { id: key, ...values };
  if (write === 'insert') return () => manager.insert(type, row);
  if (write === 'upsert') return () => manager.upsert(type, row, properties);
  if (write === 'save new') return () => manager.save(type, row);
  await c.withValidation({ skip: true }, async () => {
    await manager.insert(type, row);
    if (write === 'restore') await manager.softDelete(type, row['id']);
  });
  const { id } = row as any;
  if (write === 'save stored') return () => manager.save(type, { ...row, ...changed(row, property) });
  if (write === 'update') return () => manager.update(type, id, changed(row, property));
  if (write === 'increment') return () => manager.increment(type, { id }, property, 1);
  return write === 'remove' ? () => manager.remove(type, { ...row }) : () => manager[write](type, id);
}

const SEED = Number(process.env.FORECAST_SEED ?? 0);
const COUNT = Number(process.env.FORECAST_ENTITIES ?? 6);

test.each<[c.InstallOptions, number]>([
  [{}, 1],
  [{}, 2],
  [{ applyToSchema: true }, 3],
  [{ precheck: true }, 4],
  [{ onlyChanged: true }, 5],
  [{ reportOnly: true }, 6],
])('each write sends the statements that explain gives, with %j (seed %i)', async (options, seed) => {
  const samples = fc.sample(shapes, { seed: SEED + seed, numRuns: COUNT });
  const types = samples.map((shape, at) => entityOf(shape, `thing${seed}_${at}`));
  const warnings = [];
  const dataSource = await db.open([Owner, ...types], {
    ...options,
    onWarning: (found) => void warnings.push(...found),
  });
  await dataSource.query('INSERT INTO owner VALUES (1), (2)');

  let forecasts: Forecast[][];
  transformed = 0;
  const own = await sentBy(async () => {
    forecasts = await forecast(
      Installation.of(dataSource),
      types.map((type) => dataSource.getMetadata(type)),
    );
  });
  expect([own.filter((kind) => /INSERT|UPDATE|DELETE|custom/.test(kind)), transformed]).toEqual([[], 0]);

  const differences: string[] = [];
  for (const [at, type] of types.entries()) {
    expect(forecasts[at].length).toBeGreaterThanOrEqual(7);
    // This row keeps its scope above any minimum.
    await c.withValidation({ skip: true }, () => dataSource.manager.insert(type, newRow()));
    for (const entry of forecasts[at]) {
      for (const property of entry.properties ?? ['']) {
        const write = await prepare(type, entry, property);
        const sent = await sentBy(write).catch((error) => [error.code ?? error.message]);
        const [actual, expected] = [sent, entry.error ? [entry.error] : entry.statements].map((all) => all.join(' '));
        if (actual !== expected)
          differences.push(
            `${samples[at].rules.join('; ')}: ${entry.write} ${property} sent ${actual}, not ${expected}`,
          );
      }
    }
  }
  expect([differences, warnings]).toEqual([[], []]);
});

test('so does the delete of a row that other tables cascade from', async () => {
  const shape = {
    isGenerated: true,
    isSoft: false,
    hasLinks: false,
    sequence: [],
    rules: [[' RowCount min', 'Default']],
  };
  const dataSource = await db.open([Owner, entityOf(shape, 'member')]);
  await dataSource.query('INSERT INTO owner VALUES (1), (2)');
  const [entries] = await forecast(Installation.of(dataSource), [dataSource.getMetadata(Owner)]);
  const statementsOf = (name: string) => entries.find(({ write }) => write === name).statements;
  expect(statementsOf('delete')).toContain('read');
  expect(await sentBy(() => dataSource.manager.delete(Owner, 1))).toEqual(statementsOf('delete'));
  expect(await sentBy(() => dataSource.manager.remove(Owner, { id: 2 } as Owner))).toEqual(statementsOf('remove'));
});
