import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Commit, Default, Each, Transitions, Valid, createValidator } from 'typeorm-constraints';
import { outcomesOf, raceAt } from '../../support/barrier';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();
const FLOW = { draft: ['sent'], sent: ['paid', 'void'] };
const flow = () => Transitions(FLOW, { initial: ['draft'] });

async function open(rule = flow(), column = {}, options = {}) {
  @Entity('customer')
  class Customer {
    @PrimaryColumn('int') id;
    @OneToMany(() => Invoice, (invoice) => invoice.customer, { cascade: true }) @Valid() invoices;
  }
  @Entity('invoice')
  class Invoice {
    @PrimaryColumn('int') id;
    @Column({ type: 'text', nullable: true, ...column }) @rule status;
    @Column('text', { default: '' }) note;
    @ManyToOne(() => Customer, (customer) => customer.invoices) customer;
  }
  await db.open([Customer, Invoice], options);
  return db.dataSource.getRepository<any>(Invoice);
}

const statuses = () => db.column('SELECT status::text FROM invoice ORDER BY id');
const seed = (...states) =>
  db.dataSource.query('INSERT INTO invoice (id, status) SELECT n, s FROM unnest($1::text[]) WITH ORDINALITY t(s, n)', [
    states,
  ]);

const UPDATES = {
  save: (invoices, status) => invoices.save({ id: 1, status }),
  update: (invoices, status) => invoices.update(1, { status }),
  'update with SQL': (invoices, status) => invoices.update(1, { status: () => `lower('${status}')` }),
  'save with SQL': (invoices, status) => invoices.save({ id: 1, status: () => `lower('${status}')` }),
  upsert: (invoices, status) => invoices.upsert({ id: 1, status }, ['id']),
  cascade: (invoices, status) => invoices.manager.save('customer', { id: 1, invoices: [{ id: 1, status }] }),
};

test.each(Object.entries(UPDATES))('%s follows the table', async (name, write) => {
  const invoices = await open();
  await seed('draft');
  const path = name === 'cascade' ? 'invoices[0].status' : 'status';
  expect(await refused(write(invoices, 'paid'))).toEqual([`${path} Transitions`]);
  expect(await statuses()).toEqual(['draft']);
  for (const status of ['draft', 'sent', 'sent', 'paid']) await write(invoices, status);
  expect(await refused(write(invoices, 'void'))).toEqual([`${path} Transitions`]);
  expect(await statuses()).toEqual(['paid']);
});

test('a new row starts in an initial state on every path, at no extra statement', async () => {
  const invoices = await open();
  expect(await refused(invoices.insert({ id: 1, status: 'sent' }))).toEqual(['status Transitions']);
  for (const [name, write] of Object.entries(UPDATES)) {
    if (!name.startsWith('update')) expect(await outcomesOf([write(invoices, 'sent')])).toEqual(['Transitions']);
  }
  expect(await statuses()).toEqual([]);
  expect(await db.sentBy(() => invoices.insert({ id: 1, status: 'draft' }))).toHaveLength(1);
});

test.each([
  ['draft', ['stored']],
  ['paid', ['Transitions']],
  [() => `lower('DRAFT')`, ['stored']],
  [() => `lower('PAID')`, ['Transitions']],
])('the default of the column is a start too (%#)', async (value, outcome) => {
  const invoices = await open(flow(), { default: value });
  expect(await outcomesOf([invoices.save({ id: 1 })])).toEqual(outcome);
  expect(await outcomesOf([invoices.insert({ id: 2 })])).toEqual(outcome);
  expect(await statuses()).toEqual(outcome[0] === 'stored' ? ['draft', 'draft'] : []);
});

test('null is no state yet, and cannot be gone back to unless the table lists it', async () => {
  const invoices = await open(Transitions({ draft: ['sent', null] }, { initial: ['draft'] }));
  await invoices.save({ id: 1, status: null });
  expect(await refused(invoices.update(1, { status: 'sent' }))).toEqual(['status Transitions']);
  for (const status of ['draft', null, 'draft', 'sent']) await invoices.update(1, { status });
  expect(await refused(invoices.update(1, { status: null }))).toEqual(['status Transitions']);
  expect(await statuses()).toEqual(['sent']);
});

test('one row that may not change refuses the whole update, and the message says what is allowed', async () => {
  const invoices = await open();
  await seed('sent', 'draft', 'void');
  const { violations } = await refusal(invoices.createQueryBuilder().update().set({ status: 'paid' }).execute());
  expect(violations.map(({ message }) => message)).toEqual([
    'can only be changed to: sent',
    'must not be changed any more',
  ]);
  expect(await statuses()).toEqual(['sent', 'draft', 'void']);
});

test('a row in a state that the table lacks can be edited, and audit lists it', async () => {
  const invoices = await open();
  await seed('constructor', 'paid');
  await invoices.save({ id: 1, status: 'constructor', note: 'edited' });
  expect(await refused(invoices.update(1, { status: 'sent' }))).toEqual(['status Transitions']);
  const found: unknown[] = [];
  for await (const { id } of db.validation.audit('Invoice')) found.push(id);
  expect(found).toEqual([1]);
});

test('a numeric enum and increment work', async () => {
  const invoices = await open(Transitions({ 0: [1], 1: [2] }, { initial: [0] }), { type: 'int' });
  await invoices.save({ id: 1, status: 0 });
  expect(await refused(invoices.increment({ id: 1 }, 'status', 2))).toEqual(['status Transitions']);
  await invoices.increment({ id: 1 }, 'status', 1);
  expect(await statuses()).toEqual(['1']);
});

test('of two racing changes, the second is checked against the first', async () => {
  const invoices = await open();
  await seed('sent');
  const race = () => outcomesOf([invoices.save({ id: 1, status: 'paid' }), invoices.update(1, { status: 'void' })]);
  expect(await raceAt(db.url, 'invoice', 2, race)).toEqual(['Transitions', 'stored']);
});

test('a row that has moved on passes where Default runs again at commit, or on a related row', async () => {
  const invoices = await open(flow(), {}, { groups: { commit: [Commit, Default] } });
  await db.dataSource.transaction(async (manager) => {
    await manager.save('invoice', { id: 1, status: 'draft' });
    await manager.save('invoice', { id: 1, status: 'sent' });
  });
  await db.dataSource.manager.save('customer', { id: 1, invoices: await invoices.find() });
  expect(await statuses()).toEqual(['sent']);
});

test('outside a write, any state of the table passes', () => {
  class Dto {
    @flow() status;
  }
  const codes = (status) =>
    createValidator()
      .validateSync({ status }, { as: Dto })
      .map(({ code }) => code);
  expect(['paid', null, 'lost', {}].map(codes)).toEqual([[], [], ['Transitions'], ['Transitions']]);
});

test('mistakes in the declaration are named', async () => {
  expect(() => Transitions({ draft: 'sent' } as never)).toThrow(/a list of next states/);
  expect(() => Transitions(FLOW, { initial: ['drfat'] })).toThrow(/Did you mean "draft"/);
  await expect(open(flow(), { type: 'enum', enum: ['draft', 'sent', 'payed', 'void'] })).rejects.toThrow(
    /the state "paid"/,
  );
  await expect(open(Each([flow()]), { array: true })).rejects.toThrow(/stands on a list/);
});
