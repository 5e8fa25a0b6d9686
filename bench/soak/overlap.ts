import type { EntityManager, Repository } from 'typeorm';
import { ConstraintViolationError } from 'typeorm-constraints';
import type { Fates, Item } from './schema';

/** The application's own reason to roll back. */
export class Abandoned extends Error {}

const METHODS: readonly ((items: Repository<Item>, row: Partial<Item>) => Promise<unknown>)[] = [
  (items, row) => items.save(row),
  (items, row) => items.insert(row),
  (items, row) => items.upsert(row, ['slot']),
];

/**
 * Makes a transaction of writes that overlap, half of the time after a savepoint of more. Each of the two may roll back
 * while its writes are running, because a rule refuses one or the application throws.
 */
export async function overlapInTransaction(
  items: Repository<Item>,
  token: string,
  below: (limit: number) => number,
  report: (fates: Fates) => void,
): Promise<void> {
  const writes: Promise<unknown>[] = [];
  const slots: number[] = [];
  const fates: Fates = { committed: [], rolledBack: [] };

  async function overlap(manager: EntityManager, tokens: string[]): Promise<void> {
    // One time in four, this is the position of a write.
    const invalid = below(12);
    const started = [0, 1, 2].map((at) => {
      // The rows have keys of their own. On the few shared ones, these transactions would mostly deadlock.
      const slot = -1 - below(2 ** 30);
      const own = `${token}.${slots.push(slot)}`;
      tokens.push(own);
      const row = { slot, name: at === invalid ? 'x' : own, low: 0, high: 1, stock: 1, token: own };
      return METHODS[below(METHODS.length)](manager.getRepository<Item>(items.target), row);
    });
    writes.push(Promise.allSettled(started));
    if (below(5) === 0) throw await started[0].then(() => new Abandoned());
    await Promise.all(started);
  }

  const kept: string[] = [];
  let mayHaveCommitted = false;
  try {
    await items.manager.transaction(async (manager) => {
      if (below(2) === 0) {
        const nested: string[] = [];
        try {
          await manager.transaction((inner) => overlap(inner, nested));
          kept.push(...nested);
        } catch (error) {
          fates.rolledBack.push(...nested);
          if (!(error instanceof Abandoned || error instanceof ConstraintViolationError)) throw error;
        }
      }
      await overlap(manager, kept);
      mayHaveCommitted = true;
    });
    fates.committed.push(...kept);
  } catch (error) {
    // A connection that is lost during the commit leaves the outcome unknown.
    if (!mayHaveCommitted) fates.rolledBack.push(...kept);
    throw error;
  } finally {
    await Promise.all(writes);
    report(fates);
  }
  // The history keeps the evidence, and the table that has no index stays small.
  await items.query(`DELETE FROM ${items.metadata.tableName} WHERE slot = ANY($1)`, [slots]);
}
