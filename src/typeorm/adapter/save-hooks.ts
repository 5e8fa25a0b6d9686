import type { DataSource, QueryRunner, SaveOptions } from 'typeorm';
import { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor';
import type { Subject } from 'typeorm/persistence/Subject';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor';
import { ConstraintViolationError } from '../../engine/errors';
import type { Origin } from '../../engine/graph-node';
import { remember } from '../../model/remember';
import type { Draft } from '../rows/draft';
import { freeze } from '../rows/copy';
import { judgeSave } from '../writes/judge-save';
import { transactionLogOf } from '../writes/transaction-log';
import { Write } from '../writes/write';
import { databaseErrorOf } from './connection';
import { installationFor, wrap } from './patch';
import type { Patch } from './patch';
import { SubjectGraph } from './subject-graph';

/** Reaches into `save`, `remove`, `softRemove` and `recover`. */

interface PersistExecutor {
  dataSource?: DataSource;
  queryRunner?: QueryRunner;
  entity: unknown;
  options?: SaveOptions;
  execute(): Promise<void>;
}

interface ChunkExecutor {
  options?: SaveOptions;
  allSubjects: Subject[];
  hasExecutableOperations: boolean;
  recompute(): void;
  broadcastBeforeEventsForAll(): { count: number };
  executeInsertOperations(): Promise<void>;
  broadcastAfterEventsForAll(): unknown;
}

/** One call, across its chunks. */
class Save {
  readonly write: Write;
  private readonly input: unknown;
  private indexes: Map<unknown, number[]> | undefined;
  private graph: SubjectGraph | undefined;
  private early: Map<Subject, Draft> | undefined;

  constructor(write: Write, input: unknown) {
    this.write = write;
    this.input = input;
  }

  private originOf(root: object): Origin | undefined {
    if (!Array.isArray(this.input)) return root === this.input ? { root } : undefined;
    if (!this.indexes) {
      const indexes = (this.indexes = new Map<unknown, number[]>());
      this.input.forEach((entity: unknown, index) => remember(indexes, entity, () => []).push(index));
    }
    const index = this.indexes.get(root)?.shift();
    return index === undefined ? undefined : { root, index };
  }

  /** TypeORM sees no change where only a property that is no column has one. */
  givesTransient(metadata: Subject['metadata'], given: object | undefined): boolean {
    return this.write.installation.familyRulesOf(metadata).some((rules) => rules.readsTransientOf(given));
  }

  beforeListeners(subjects: readonly Subject[]): void {
    const { write } = this;
    this.graph = new SubjectGraph(subjects, (root) => this.originOf(root));
    this.early = new Map();
    const entities = [...new Set(subjects.map(({ metadata }) => metadata))];
    const withEarlyRules = new Set(
      entities.filter((metadata) => write.installation.familyRulesOf(metadata).some((rules) => rules.hasEarlyRules)),
    );
    if (withEarlyRules.size === 0) return;
    for (const [subject, draft] of this.graph.drafts()) {
      if (withEarlyRules.has(subject.metadata)) this.early.set(subject, freeze(write, draft));
    }
  }

  judge(): Promise<void> {
    const drafts: Draft[] = [];
    for (const [subject, draft] of this.graph?.drafts() ?? []) {
      const early = this.early?.get(subject);
      const isIdle = draft.operation === 'update' && draft.values.size === 0 && !draft.relations;
      if (!isIdle || this.givesTransient(draft.metadata, early?.given ?? draft.given))
        drafts.push(early ? { ...draft, early } : draft);
    }
    return judgeSave(this.write, drafts);
  }
}

/** TypeORM hands the options of a call on to each chunk, so a copy of them ties the two together. */
const SAVE = Symbol('save');
const saveOf = ({ options }: ChunkExecutor): Save | undefined => (options as { [SAVE]?: Save } | undefined)?.[SAVE];

/** The save on whose behalf a builder without listeners is running. */
export function sendingSave(runner: QueryRunner | undefined): Write | undefined {
  const write = Write.on(runner);
  return write?.isSending ? write : undefined;
}

/** Savepoints are spelt differently on each driver, so TypeORM makes them. */
async function inNestedTransaction({ runner, installation }: Write, work: () => Promise<void>): Promise<void> {
  if (installation.dataSource.driver.transactionSupport !== 'nested' || !runner.isTransactionActive) return work();
  await runner.startTransaction();
  try {
    await work();
  } catch (error) {
    await runner.rollbackTransaction().catch(() => undefined);
    throw error;
  }
  await runner.commitTransaction();
}

/** In the caller's transaction, a refused chunk must take the earlier ones with it. */
async function allOrNothing(write: Write, work: () => Promise<void>): Promise<void> {
  if (write.installation.dataSource.driver.transactionSupport === 'none') return work();
  if (write.standsAlone) {
    await write.openTransaction();
    return work();
  }
  if (!write.installation.isPostgres) return inNestedTransaction(write, work);
  const log = transactionLogOf(write.runner);
  const { length } = log.entries;
  return write.withSavepoint(work, (error) => {
    log.entries.length = length;
    return error instanceof ConstraintViolationError ? !error.transactionAborted : !databaseErrorOf(error);
  });
}

export const SAVE_PATCHES: readonly Patch[] = [
  wrap<PersistExecutor, 'execute'>(EntityPersistExecutor, 'execute', (executor, execute) => {
    const installation = executor.options?.listeners === false ? undefined : installationFor(executor);
    if (!installation) return execute();
    return Write.run(installation, executor.queryRunner, (write) => {
      const { entity } = executor;
      const options = { ...executor.options, [SAVE]: new Save(write, entity) };
      executor.queryRunner = write.runner;
      executor.options = options;
      write.refusesTransaction = options.transaction === false;
      write.inBatches = Array.isArray(entity) && entity.length > (options.chunk || Infinity);
      return write.inBatches ? allOrNothing(write, execute) : execute();
    });
  }),

  wrap<ChunkExecutor, 'recompute'>(SubjectExecutor, 'recompute', (executor, recompute) => {
    recompute();
    const save = saveOf(executor);
    if (!save || executor.hasExecutableOperations) return;
    executor.hasExecutableOperations = executor.allSubjects.some(
      ({ canBeUpdated, databaseEntity, metadata, entity }) =>
        canBeUpdated && databaseEntity && save.givesTransient(metadata, entity),
    );
  }),

  wrap<ChunkExecutor, 'broadcastBeforeEventsForAll'>(
    SubjectExecutor,
    'broadcastBeforeEventsForAll',
    (executor, broadcast) => {
      const save = saveOf(executor);
      if (!save) return broadcast();
      save.beforeListeners(executor.allSubjects);
      const { announcements } = save.write;
      const result = broadcast();
      // Our subscriber changes nothing, so it gives TypeORM no reason to compute the changes again.
      result.count -= save.write.announcements - announcements;
      return result;
    },
  ),

  // The first thing that TypeORM does once the listeners are done and its changes are final.
  wrap<ChunkExecutor, 'executeInsertOperations'>(
    SubjectExecutor,
    'executeInsertOperations',
    async (executor, execute) => {
      const save = saveOf(executor);
      if (save) {
        await save.write.readTables(executor.allSubjects.map(({ metadata }) => metadata));
        await save.judge();
        save.write.isSending = true;
      }
      return execute();
    },
  ),

  wrap<ChunkExecutor, 'broadcastAfterEventsForAll'>(
    SubjectExecutor,
    'broadcastAfterEventsForAll',
    (executor, broadcast) => {
      const save = saveOf(executor);
      if (save) save.write.isSending = false;
      return broadcast();
    },
  ),
];
