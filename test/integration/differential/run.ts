import type { Client } from 'pg';
import type { DataSource, EntityManager } from 'typeorm';
import { writesOf } from './programs';
import type { Block, Overlap, Place, Program, Step, Write } from './programs';
import { RESET, readTables } from './schema';
import type { Tables } from './schema';
import { subscriberFor } from './subscriber';
import { Trace } from './trace';
import type { Aspect } from './trace';
import { Arguments, KINDS, REUSING } from './writes';

const HANG_MS = 15_000;
const CONNECTIONS = `FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'`;

export interface Outcome {
  readonly trace: Trace;
  readonly tables: Tables;
  /** The tags of the writes that were called in a transaction or a savepoint that rolled back. */
  readonly undone: Set<string>;
  readonly hung: boolean;
  readonly transactionsLeft: number;
}

/** How many writes have thrown a violation, which `describe` does not tell from the database's own error. */
export const thrown = { violations: 0 };

/** A duplicate breaks a rule, so validation is meant to give another error for it. */
function describe(error: any): string {
  if (error.violations) thrown.violations++;
  const isDuplicate = error.code === '23505' || error.violations?.[0].code === 'IsUnique';
  return isDuplicate ? 'duplicate' : `${error.name}: ${error.message}`;
}

/** Overlapping saves on a runner with no transaction share whichever transaction one of them has opened. */
const fixedIn = (place: Place) => (aspect: Aspect) => place !== 'runner' || aspect !== 'transaction events';

class Run {
  readonly trace = new Trace();
  readonly undone = new Set<string>();
  fault: Write['fault'];

  constructor(private readonly patient: boolean) {}

  async steps(db: EntityManager, place: Place, steps: Step[]): Promise<void> {
    for (const step of steps) {
      if ('kind' in step) await this.lone(db, place, step);
      else if ('together' in step) await this.overlap(db, place, step);
      else await this.block(db, place, step);
    }
  }

  private async write(db: EntityManager, write: Write): Promise<void> {
    const given = new Arguments(write, this.patient);
    try {
      this.trace.add('results', [write.tag, await KINDS[write.kind](db, given)]);
    } catch (error) {
      this.trace.add('results', [write.tag, describe(error)]);
      throw error;
    } finally {
      this.trace.add('objects', [write.tag, given.objects]);
    }
  }

  private start(db: EntityManager, writes: Write[]) {
    const running = writes.map((write) => this.write(db, write));
    return { running, settled: Promise.allSettled(running) };
  }

  private async lone(db: EntityManager, place: Place, write: Write): Promise<void> {
    this.fault = write.fault;
    const error = await this.write(db, write).catch((caught) => caught);
    this.fault = undefined;
    this.trace.cut(!(write.kind in REUSING));
    // A program goes on after a listener's error, but PostgreSQL's has aborted the transaction.
    // Nor does it keep the chunks before a failed one, which validation is meant to undo.
    const isFatal = error && (error.driverError || write.kind === 'save in chunks');
    if (isFatal && place === 'transaction') throw error;
  }

  private async overlap(db: EntityManager, place: Place, { together }: Overlap): Promise<void> {
    await this.start(db, together).settled;
    this.trace.cut(false, fixedIn(place));
  }

  private async block(db: EntityManager, place: Place, block: Block): Promise<void> {
    const inside = block.block === 'runner' ? 'runner' : 'transaction';
    const earlier = this.start(db, block.earlier);
    let unfinished = this.start(db, []);
    if (this.patient) await earlier.settled;

    const error = await open(db, block, async (inner) => {
      await earlier.settled;
      this.trace.cut(block.earlier.length === 0, block.earlier.length === 0 ? undefined : fixedIn(place));
      await this.steps(inner, inside, block.steps);
      unfinished = this.start(inner, block.unfinished);
      if (this.patient) await unfinished.settled;
      if (block.ending === 'reject') await Promise.all(unfinished.running);
      // These go to the connection itself, so that they fire no events.
      const connection = await inner.queryRunner.connect();
      for (let left = block.headStart; left > 0; left--) await connection.query('');
      if (block.ending === 'throw') throw new Error('The program gave up.');
    }).catch((caught) => caught);
    await unfinished.settled;

    // How far a write got before the rollback depends on timing, and so does which of them rejects first.
    if (error && unfinished.running.length > 0) this.trace.cut(true, (aspect) => aspect === 'transaction events');
    else this.trace.cut(unfinished.running.length === 0, fixedIn(inside));
    this.trace.add('results', [block.block, error && (block.ending === 'reject' ? 'rejected' : describe(error))]);
    this.trace.cut(true);
    if (error && inside === 'transaction') {
      for (const { tag } of [...writesOf(block.steps), ...block.unfinished]) this.undone.add(tag);
    }
  }
}

async function open(db: EntityManager, { block }: Block, body: (db: EntityManager) => Promise<void>): Promise<void> {
  if (block === 'transaction') return db.transaction(body);
  if (block === 'runner') {
    const runner = db.connection.createQueryRunner();
    return body(runner.manager).finally(() => runner.release());
  }
  await db.queryRunner.startTransaction();
  try {
    await body(db);
  } catch (error) {
    await db.queryRunner.rollbackTransaction();
    throw error;
  }
  await db.queryRunner.commitTransaction();
}

function hangs(work: Promise<void>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, HANG_MS, true);
    void work.then(() => resolve(false), reject).finally(() => clearTimeout(timer));
  });
}

/**
 * Runs a program on freshly filled tables.
 *
 * @param patient Lets running writes end before it opens or ends a block, or reuses a builder. Bare TypeORM needs that
 * to keep a write in the transaction that it was called in. Validation must reach the same outcome without it.
 */
export async function run(
  observer: Client,
  dataSource: DataSource,
  program: Program,
  patient: boolean,
): Promise<Outcome> {
  await observer.query(RESET);
  const state = new Run(patient);
  const subscriber = subscriberFor(program, state.trace, () => state.fault);
  dataSource.subscribers.push(subscriber);
  const hung = await hangs(state.steps(dataSource.manager, 'pool', program.steps));
  dataSource.subscribers.splice(dataSource.subscribers.indexOf(subscriber), 1);
  const { rowCount: transactionsLeft } = await observer.query(`SELECT ${CONNECTIONS} AND state LIKE 'idle in trans%'`);
  // The next program must not inherit their locks.
  if (hung || transactionsLeft > 0) {
    await observer.query(`SELECT pg_terminate_backend(pid, 5000) ${CONNECTIONS}`);
  }
  return { trace: state.trace, undone: state.undone, hung, transactionsLeft, tables: await readTables(observer) };
}
