import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { IsUnique } from 'typeorm-constraints';
import { connect, outcomesOf, untilWaiting } from '../../support/barrier';
import { useHarness } from '../../support/data-source';

const db = useHarness();

@Entity('item')
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) @IsUnique() name;
  @Column('text', { unique: true }) @IsUnique() code;
}

/** A batch writes its first row, and then waits at the middle one, before it comes to the other batch's first. */
const PAUSE = `
  CREATE OR REPLACE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    PERFORM pg_advisory_xact_lock_shared(1);
    RETURN NEW;
  END $$;
  CREATE TRIGGER pause BEFORE INSERT OR UPDATE ON item FOR EACH ROW WHEN (NEW.name LIKE 'middle%')
  EXECUTE FUNCTION pause()`;

const STORED = `
  INSERT INTO item (name, code) VALUES ('first', '1'), ('middle x', '2'), ('middle y', '3'), ('last', '4')`;

type Row = { id: number; name: string };
type Write = (manager: EntityManager, rows: Row[], writer: string) => Promise<unknown>;

const [FIRST, LAST] = [
  { id: 1, name: 'first' },
  { id: 4, name: 'last' },
];
const BATCHES = { x: [FIRST, { id: 2, name: 'middle x' }, LAST], y: [LAST, { id: 3, name: 'middle y' }, FIRST] };

const named = (rows: Row[], writer: string) => rows.map(({ id, name }) => ({ name, code: writer + id }));
const coded = (rows: Row[], writer: string) =>
  rows.map(({ id, name }) => ({ name: `${name} ${writer}`, code: `${id}` }));
const edits = (rows: Row[], writer: string) => rows.map(({ id }) => ({ id, code: writer + id }));
const upsert: Write = (manager, ...batch) => manager.upsert(Item, named(...batch), ['name']);

const ONE_WINS = ['IsUnique', 'stored'];
const BOTH_WIN = ['stored', 'stored'];

const CASES: [string, boolean, Write, string[], number][] = [
  ['inserts', false, (manager, ...batch) => manager.insert(Item, named(...batch)), ONE_WINS, 3],
  ['saves of new rows', false, (manager, ...batch) => manager.save(Item, named(...batch)), ONE_WINS, 3],
  ['saves of stored rows', true, (manager, ...batch) => manager.save(Item, edits(...batch)), BOTH_WIN, 4],
  ['upserts of new rows', false, upsert, BOTH_WIN, 4],
  ['upserts of stored rows', true, upsert, BOTH_WIN, 4],
  [
    'upserts that collide on another key',
    false,
    (manager, ...batch) => manager.upsert(Item, coded(...batch), ['name']),
    ONE_WINS,
    3,
  ],
];

// Only a batch that is its own transaction is promised this.
test.each(CASES)('opposite %s do not deadlock', async (_name, isStored, write, outcomes, count) => {
  const { manager } = await db.open([Item], { precheck: 'auto' });
  if (isStored) await manager.query(STORED);
  await manager.query(PAUSE);
  const barrier = await connect(db.url);
  try {
    await barrier.query('SELECT pg_advisory_lock(1)');
    const ended = outcomesOf(Object.entries(BATCHES).map(([writer, rows]) => write(manager, rows, writer)));
    await untilWaiting(barrier, 2);
    await barrier.query('SELECT pg_advisory_unlock(1)');
    // The loser of a race may hear only of the duplicate that the index met first.
    expect((await ended).map((outcome) => outcome.split(',')[0])).toEqual(outcomes);
  } finally {
    await barrier.end();
  }
  expect(await manager.count(Item)).toBe(count);
});
