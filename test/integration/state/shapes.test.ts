import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ChildEntity, Column, Entity, PrimaryColumn, TableInheritance, VersionColumn } from 'typeorm';
import { NotStale, Transitions, Valid, Warning, loadMapping } from 'typeorm-constraints';
import { gate } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

/** The two rules wherever a column can stand, and under the options of an installation. */

const db = useHarness();
const flow = (options = {}) => Transitions({ draft: ['sent'], sent: ['paid'] }, { initial: ['draft'], ...options });

async function open({ status = {}, version = {}, rule = {}, options = {} } = {}) {
  @Entity('doc')
  class Doc {
    @PrimaryColumn('int') id;
    @Column({ type: 'text', ...status }) @flow(rule) status;
    @VersionColumn({ type: 'int', ...version }) @NotStale(rule) version;
  }
  await db.open([Doc], options);
  const docs = db.dataSource.getRepository<any>(Doc);
  await docs.insert({ id: 1, status: 'draft' });
  return docs;
}

const upper = { to: (text) => text?.toUpperCase(), from: (text) => text?.toLowerCase() };

test.each([
  ['hidden columns', { status: { select: false }, version: { select: false } }],
  ['an enum and a bigint', { status: { type: 'enum', enum: ['draft', 'sent', 'paid'] }, version: { type: 'bigint' } }],
  ['a transformer', { status: { transformer: upper } }],
  ['a char column, which pads', { status: { type: 'char', length: 8 } }],
  ['onlyChanged', { options: { onlyChanged: true } }],
])('both hold with %s', async (_name, settings) => {
  const docs = await open(settings);
  expect(await refused(docs.save({ id: 1, status: 'paid', version: 1 }))).toEqual(['status Transitions']);
  await docs.save({ id: 1, status: 'sent', version: 1 });
  expect(await refused(docs.save({ id: 1, status: 'paid', version: 1 }))).toEqual(['version NotStale']);
  await docs.update(1, { status: 'paid', version: 2 });
  expect(await db.column('SELECT version::int FROM doc')).toEqual([3]);
});

test('both hold in an embedded of a child entity, and Transitions inside JSON', async () => {
  class Meta {
    @Column('text', { nullable: true }) @flow() status;
    @VersionColumn({ type: 'int', nullable: true }) @NotStale() version;
  }
  class Review {
    @flow() status;
  }
  @Entity('doc')
  @TableInheritance({ column: { type: 'text', name: 'kind' } })
  class Doc {
    @PrimaryColumn('int') id;
    @Column(() => Meta) meta;
  }
  @ChildEntity()
  class Letter extends Doc {
    @Column('jsonb', { nullable: true }) @Valid({ type: () => Review }) review;
  }
  const { manager } = await db.open([Doc, Letter]);
  await manager.save(Letter, { id: 1, meta: { status: 'draft' } });
  await manager.update(Letter, 1, { meta: { status: 'sent', version: 1 } });
  const old = { id: 1, meta: { status: 'draft', version: 1 } };
  expect(await refused(manager.save(Letter, old))).toEqual(['meta.status Transitions', 'meta.version NotStale']);
  expect(await refused(manager.update(Letter, 1, { review: { status: 'sent' } }))).toEqual([
    'review.status Transitions',
  ]);
  await manager.update(Letter, 1, { review: { status: 'draft' } });
  expect(await refused(manager.update(Letter, 1, { review: { status: 'paid' } }))).toEqual([
    'review.status Transitions',
  ]);
  expect(await db.column(`SELECT "metaVersion" || ' ' || (review->>'status') FROM doc`)).toEqual(['3 draft']);
});

test.each([
  ['reportOnly', { options: { reportOnly: true } }],
  ['the group Warning', { rule: { groups: [Warning] } }],
])(
  'under %s both only warn, and the write is that of bare TypeORM',
  async (_name, { options = {}, rule = {} }: any) => {
    const codes: string[] = [];
    const docs = await open({
      rule,
      options: { ...options, onWarning: (found) => codes.push(...found.map(({ code }) => code)) },
    });
    await docs.update(1, { status: 'paid', version: 7 });
    await docs.update(1, { status: 'paid', version: 7 });
    expect(codes).toEqual(['Transitions', 'NotStale']);
    expect(await db.column(`SELECT status || version FROM doc`)).toEqual(['paid7']);
  },
);

test('under REPEATABLE READ, the loser of a race is told to run again', async () => {
  const docs = await open();
  const read = gate();
  const late = db.dataSource.transaction('REPEATABLE READ', async (manager) => {
    const doc = await manager.findOneBy<any>('doc', { id: 1 });
    await read.pass();
    await manager.save('doc', { ...doc, status: 'sent' });
  });
  await read.reached;
  await docs.update(1, { version: 1 });
  read.open();
  await expect(late).rejects.toMatchObject({ code: '40001' });
  expect(await db.column('SELECT status FROM doc')).toEqual(['draft']);
});

test('a mapping file declares both, and describe shows the table', async () => {
  @Entity('doc')
  class Doc {
    @PrimaryColumn('int') id;
    @Column('text') status;
    @VersionColumn({ type: 'int' }) version;
  }
  const params = { transitions: { draft: ['sent'] }, initial: ['draft'] };
  const properties = { status: [{ constraint: 'Transitions', ...params }], version: [{ constraint: 'NotStale' }] };
  const folder = mkdtempSync(join(tmpdir(), 'mapping-'));
  writeFileSync(join(folder, 'rules.json'), JSON.stringify({ version: 1, classes: { Doc: { properties } } }));
  const source = loadMapping(join(folder, 'rules.json'), { classes: { Doc } });
  rmSync(folder, { recursive: true });
  const { manager } = await db.open([Doc], { sources: [source] });
  await manager.save(Doc, { id: 1, status: 'draft' });
  expect(await refused(manager.update(Doc, 1, { status: 'paid', version: 2 }))).toEqual([
    'status Transitions',
    'version NotStale',
  ]);
  expect(db.validation.describe(Doc).properties.status[0].params).toEqual(params);
});
