import type { DataSource, QueryRunner, SaveOptions } from 'typeorm';
import { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor';
import type { Subject } from 'typeorm/persistence/Subject';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor';
import { allOrNothing } from '../writes/all-or-nothing';
import { Write } from '../writes/write';
import { inOrder, installationFor, wrap } from './patch';
import type { Patch } from './patch';
import { Save } from './save';

/** Reaches into `save`, `remove`, `softRemove` and `recover`. */

interface PersistExecutor {
  dataSource?: DataSource;
  queryRunner?: QueryRunner;
  entity: unknown;
  options?: SaveOptions;
  execute(): Promise<void>;
}

type Operations = `execute${'Insert' | 'Update' | 'Remove' | 'SoftRemove' | 'Recover'}Operations`;

interface ChunkExecutor extends Record<Operations, () => Promise<void>> {
  options?: SaveOptions;
  allSubjects: Subject[];
  hasExecutableOperations: boolean;
  execute(): Promise<void>;
  recompute(): void;
  broadcastBeforeEventsForAll(): { count: number };
}

/** TypeORM hands the options of a call on to each chunk, so a copy of them ties the two together. */
const SAVE = Symbol('save');
const saveOf = ({ options }: ChunkExecutor): Save | undefined => (options as { [SAVE]?: Save } | undefined)?.[SAVE];

/** The save on whose behalf a builder without listeners is running. */
export function sendingSave(runner: QueryRunner | undefined): Write | undefined {
  const write = Write.on(runner);
  return write?.isSending ? write : undefined;
}

export const SAVE_PATCHES: readonly Patch[] = [
  wrap<PersistExecutor, 'execute'>(EntityPersistExecutor, 'execute', (executor, execute) => {
    const installation = executor.options?.listeners === false ? undefined : installationFor(executor);
    if (!installation) return inOrder(executor, true, execute);
    return Write.run(installation, executor.queryRunner, true, (write) => {
      const { entity } = executor;
      const options = { ...executor.options, [SAVE]: new Save(write, entity) };
      executor.queryRunner = write.runner;
      executor.options = options;
      write.refusesTransaction = options.transaction === false;
      write.inBatches = Array.isArray(entity) && entity.length > (options.chunk || Infinity);
      return write.transact(write.inBatches ? () => allOrNothing(write, execute) : execute);
    });
  }),

  wrap<ChunkExecutor, 'execute'>(SubjectExecutor, 'execute', (executor, execute) => {
    const save = saveOf(executor);
    return save ? execute().finally(() => save.leave()) : execute();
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
  wrap<ChunkExecutor, Operations>(SubjectExecutor, 'executeInsertOperations', (executor, execute) => {
    const save = saveOf(executor);
    return save ? save.judgeThen(execute) : execute();
  }),

  ...(['executeUpdateOperations', 'executeRemoveOperations', 'executeSoftRemoveOperations'] as const).map((name) =>
    wrap<ChunkExecutor, Operations>(
      SubjectExecutor,
      name,
      (executor, execute) => saveOf(executor)?.go(execute) ?? execute(),
    ),
  ),

  wrap<ChunkExecutor, Operations>(SubjectExecutor, 'executeRecoverOperations', (executor, execute) => {
    const save = saveOf(executor);
    return save ? save.finishWith(execute) : execute();
  }),
];
