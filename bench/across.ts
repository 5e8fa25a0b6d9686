import assert from 'node:assert/strict';
import { Column, DataSource, Entity, Index, LessThan, MoreThan, PrimaryGeneratedColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Min, NoOverlap, RowCount, installValidation } from 'typeorm-constraints';
import { QUICK, race } from './measure';
import { shareConnections } from './tables';

/** Races the rules across rows, and a rule on an increment, against the race-safe code that people write by hand. */

const SCOPES = QUICK ? 200 : 20_000;
const SEATS = 5;

@Entity()
@RowCount({ scope: ['team'], max: SEATS })
class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Index() @Column('int') team!: number;
}

@Entity()
@Index(['room', 'start'])
@NoOverlap({ from: 'start', to: 'end', scope: ['room'] })
class Booking {
  @PrimaryGeneratedColumn() id!: number;
  @Column('int') room!: number;
  @Column('int') start!: number;
  @Column('int') end!: number;
}

@Entity()
class Product {
  @PrimaryGeneratedColumn() id!: number;
  @Column('int') @Min(0) stock!: number;
}

/** It makes one write in a scope, and the write is valid only if `isValid` is set. */
type Write = (manager: EntityManager, scope: number, isValid: boolean) => Promise<unknown>;

function underLock(
  manager: EntityManager,
  key: number,
  work: (inner: EntityManager) => Promise<unknown>,
): Promise<unknown> {
  return manager.transaction(async (inner) => {
    await inner.query('SELECT pg_advisory_xact_lock($1)', [key]);
    return work(inner);
  });
}

let hour = 0;
/** Team 0 is full, and every room is booked before hour 0. */
const member = (team: number, isValid: boolean): Partial<Member> => ({ team: isValid ? team : 0 });
const booking = (room: number, isValid: boolean): Omit<Booking, 'id'> =>
  isValid ? { room, start: ++hour, end: hour + 1 } : { room, start: -2, end: -1 };
const taken = (isValid: boolean): number => (isValid ? 1 : 2000);

const RACES: Readonly<Record<string, { byHand: Write; plain: Write }>> = {
  'insert under RowCount': {
    plain: (manager, scope, isValid) => manager.insert(Member, member(scope, isValid)),
    byHand(manager, scope, isValid) {
      const row = member(scope, isValid);
      return underLock(manager, scope, async (inner) => {
        assert.ok((await inner.countBy(Member, row)) < SEATS);
        await inner.insert(Member, row);
      });
    },
  },
  'insert under NoOverlap': {
    plain: (manager, scope, isValid) => manager.insert(Booking, booking(scope, isValid)),
    byHand(manager, scope, isValid) {
      const row = booking(scope, isValid);
      return underLock(manager, scope, async (inner) => {
        assert.ok(
          !(await inner.existsBy(Booking, { room: scope, start: LessThan(row.end), end: MoreThan(row.start) })),
        );
        await inner.insert(Booking, row);
      });
    },
  },
  'decrement under Min': {
    plain: (manager, id, isValid) => manager.decrement(Product, { id }, 'stock', taken(isValid)),
    async byHand(manager, id, isValid) {
      const { affected } = await manager.decrement(
        Product,
        { id, stock: MoreThan(taken(isValid) - 1) },
        'stock',
        taken(isValid),
      );
      assert.equal(affected, 1);
    },
  },
};

/** Each contender has a schema of its own, since `applyToSchema` changes the tables. */
async function open(url: string, schema: string): Promise<DataSource> {
  const dataSource = new DataSource({ type: 'postgres', url, schema, entities: [Member, Booking, Product] });
  if (schema !== 'hand') installValidation(dataSource, { applyToSchema: schema === 'applied' });
  await (await dataSource.initialize()).query(`CREATE SCHEMA ${schema}`);
  await dataSource.synchronize();
  const scopes = `FROM generate_series(1, ${SCOPES}) n`;
  await dataSource.query(`
    INSERT INTO ${schema}.member (team) SELECT n ${scopes} UNION ALL SELECT 0 FROM generate_series(1, ${SEATS});
    INSERT INTO ${schema}.booking (room, start, "end") SELECT n, -10, 0 ${scopes};
    INSERT INTO ${schema}.product (stock) SELECT 1000 ${scopes};
    ANALYZE`);
  return dataSource;
}

export async function benchAcross(url: string): Promise<void> {
  const sources = new Map<string, DataSource>();
  try {
    sources.set('by hand', await open(url, 'hand'));
    sources.set('typeorm-constraints', await open(url, 'locked'));
    sources.set('typeorm-constraints, applyToSchema', await open(url, 'applied'));
    shareConnections([...sources.values()]);
    for (const [title, { byHand, plain }] of Object.entries(RACES)) {
      const contenders = [];
      for (const [name, { manager }] of sources) {
        const write = name === 'by hand' ? byHand : plain;
        await assert.rejects(write(manager, 1, false), `${name} accepts a bad ${title}`);
        let scope = 0;
        const run = async (times: number): Promise<void> => {
          for (let at = 0; at < times; at++) await write(manager, ++scope, true);
        };
        contenders.push({ name, run });
      }
      await race({ title, contenders, times: 10, rounds: 61, warmUps: 100 });
    }
  } finally {
    for (const dataSource of sources.values()) await dataSource.destroy();
  }
}
