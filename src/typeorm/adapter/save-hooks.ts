import type { DataSource, QueryRunner, SaveOptions } from 'typeorm';
import { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor';
import type { Subject } from 'typeorm/persistence/Subject';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor';
import { ConstraintViolationError } from '../../engine/errors';
import type { Origin } from '../../engine/graph-node';
import { remember } from '../../model/remember';
import type { Draft } from '../rows/draft';
import { familyOf, readField } from '../entities/fields';
import { freeze, judgeSave } from '../writes/judge-save';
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
  /** Its own statements are being sent. */
  sending = false;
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
    const { installation } = this.write;
    return familyOf(metadata).some((each) =>
      installation.rulesOf(each).transients.some((field) => readField(given, field) !== undefined),
    );
  }

  beforeListeners(subjects: readonly Subject[]): void {
    const { write } = this;
    this.graph = new SubjectGraph(subjects, (root) => this.originOf(root));
    const wantsEarly = ({ metadata }: Pick<Subject, 'metadata'>): boolean =>
      familyOf(metadata).some((each) => write.installation.rulesOf(each).hasEarlyRules);
    const drafts = [...new Set(subjects.map(({ metadata }) => metadata))].some((metadata) => wantsEarly({ metadata }))
      ? [...this.graph.drafts()]
      : [];
    this.early = new Map(
      drafts.filter(([, draft]) => wantsEarly(draft)).map(([subject, draft]) => [subject, freeze(write, draft)]),
    );
  }

  async judge(): Promise<void> {
    const drafts: Draft[] = [];
    for (const [subject, draft] of this.graph?.drafts() ?? []) {
      const early = this.early?.get(subject);
      const isIdle = draft.operation === 'update' && draft.values.size === 0 && !draft.relations;
      if (!isIdle || this.givesTransient(draft.metadata, early?.given ?? draft.given))
        drafts.push(early ? { ...draft, early } : draft);
    }
    await judgeSave(this.write, drafts);
  }
}

/** TypeORM hands the options of a call on to each chunk, so a copy of them ties the two together. */
const saves = new WeakMap<SaveOptions, Save>();
const savesByWrite = new WeakMap<Write, Save>();
const saveOf = ({ options }: ChunkExecutor): Save | undefined => options && saves.get(options);

/** The save on whose behalf a builder without listeners is running. */
export function sendingSave(runner: QueryRunner | undefined): Write | undefined {
  const write = Write.on(runner);
  return write && savesByWrite.get(write)?.sending ? write : undefined;
}

/** In the caller's transaction, a refused chunk must take the earlier ones with it. */
async function allOrNothing(write: Write, work: () => Promise<void>): Promise<void> {
  if (write.standsAlone) {
    await write.openTransaction();
    return work();
  }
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
      const { entity, options = {} } = executor;
      const save = new Save(write, entity);
      executor.queryRunner = write.runner;
      executor.options = { ...options };
      saves.set(executor.options, save);
      savesByWrite.set(write, save);
      write.refusesTransaction = options.transaction === false;
      write.inBatches = Array.isArray(entity) && entity.length > (options.chunk || Infinity);
      return write.inBatches && installation.isPostgres ? allOrNothing(write, execute) : execute();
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
        await save.judge();
        await save.write.readTables(new Set(executor.allSubjects.map(({ metadata }) => metadata)));
        save.sending = true;
      }
      return execute();
    },
  ),

  wrap<ChunkExecutor, 'broadcastAfterEventsForAll'>(
    SubjectExecutor,
    'broadcastAfterEventsForAll',
    (executor, broadcast) => {
      const save = saveOf(executor);
      if (save) save.sending = false;
      return broadcast();
    },
  ),
];
