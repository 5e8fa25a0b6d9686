import type { DataSource, QueryRunner, SaveOptions } from 'typeorm';
import { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor';
import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import { SubjectDatabaseEntityLoader } from 'typeorm/persistence/SubjectDatabaseEntityLoader';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor';
import { extend } from '../../model/objects';
import { inUse } from '../../model/registry';
import { wrap } from '../internals/patch';
import type { Patch } from '../internals/patch';
import { isInTransaction } from '../session/connection';
import { Turn } from '../session/turns';
import type { SaveCleaning } from '../writes/clean-save';
import { Save } from '../writes/save';
import { Write } from '../writes/write';
import { enterUnvalidated, enterWrite, installationFor } from './enter';

/** Reaches into `save`, `remove`, `softRemove` and `recover`. */

interface PersistExecutor {
  dataSource?: DataSource;
  queryRunner?: QueryRunner;
  entity: unknown;
  options?: SaveOptions;
  execute(): Promise<void>;
}

interface RowLoader {
  queryRunner: QueryRunner;
  subjects: SavedRow[];
  load(): Promise<void>;
}

type Operations = `execute${'Insert' | 'Update' | 'Remove' | 'SoftRemove' | 'Recover'}Operations`;

interface ChunkExecutor extends Record<Operations, () => Promise<void>> {
  options?: SaveOptions;
  allSubjects: SavedRow[];
  hasExecutableOperations: boolean;
  execute(): Promise<void>;
  recompute(): void;
  broadcastBeforeEventsForAll(): unknown;
}

/** TypeORM hands the options of a call on to each chunk, so a copy of them ties the two together. */
const SAVE = Symbol('save');
const saveOf = ({ options }: ChunkExecutor): Save | undefined => (options as { [SAVE]?: Save } | undefined)?.[SAVE];

/** Gives the save on whose behalf a builder without listeners is running. */
export const saveOn = (runner: QueryRunner | undefined): Save | undefined =>
  runner && (Turn.find(runner)?.owner as Save | undefined);

/** TypeORM's loader is given no options, so it finds its save by the turn that it runs in. */
const cleanings = new WeakMap<Turn, SaveCleaning>();

export const SAVE_PATCHES: readonly Patch[] = [
  wrap<PersistExecutor, 'execute'>(EntityPersistExecutor, 'execute', (executor, execute) => {
    const installation = executor.options?.listeners === false ? undefined : installationFor(executor);
    if (!installation) return enterUnvalidated(executor, true, execute);
    return enterWrite(installation, executor, true, (call) => {
      const [{ runner }, { entity, options }] = [call, executor];
      const write = new Write(call, {
        standsAlone: !isInTransaction(installation.dialect, runner),
        refusesTransaction: options?.transaction === false,
        inChunks: Array.isArray(entity) && entity.length > (options?.chunk || Infinity),
      });
      const save = new Save(write, entity);
      Object.assign(executor, { queryRunner: runner, options: extend(options ?? {}, { [SAVE]: save }) });
      if (save.cleaning) cleanings.set(Turn.on(runner), save.cleaning);
      return save.run(execute);
    });
  }),

  // The rows and their cascades are known by now, and nothing has been made of their values yet.
  wrap<RowLoader, 'load'>(SubjectDatabaseEntityLoader, 'load', (loader, load) => {
    const turn = inUse.cleaners ? Turn.find(loader.queryRunner) : undefined;
    const cleaning = turn && cleanings.get(turn);
    if (!cleaning) return load();
    return load().then(async () => {
      const subjects = cleaning.clean(loader.subjects);
      if (subjects.length === 0) return;
      await load(Object.assign(Object.create(loader) as RowLoader, { subjects }));
    });
  }),

  wrap<ChunkExecutor, 'execute'>(SubjectExecutor, 'execute', (executor, execute) => {
    const save = saveOf(executor);
    return save ? execute().finally(() => save.leave()) : execute();
  }),

  wrap<ChunkExecutor, 'recompute'>(SubjectExecutor, 'recompute', (executor, recompute) => {
    const save = saveOf(executor);
    save?.beforeComparing(executor.allSubjects);
    recompute();
    if (!save) return;
    executor.hasExecutableOperations ||= executor.allSubjects.some(
      ({ canBeUpdated, databaseEntity, metadata, entity }) =>
        canBeUpdated && databaseEntity && save.givesTransient(metadata, entity),
    );
    // TypeORM makes the executors of all chunks before it runs the first, and drops those with nothing to do.
    if (executor.hasExecutableOperations) save.chunks.add(executor);
  }),

  wrap<ChunkExecutor, 'broadcastBeforeEventsForAll'>(
    SubjectExecutor,
    'broadcastBeforeEventsForAll',
    (executor, broadcast) => {
      saveOf(executor)?.beforeListeners(executor.allSubjects);
      return broadcast();
    },
  ),

  // The first thing that TypeORM does once the listeners are done and its changes are final.
  wrap<ChunkExecutor, Operations>(SubjectExecutor, 'executeInsertOperations', (executor, execute) => {
    const save = saveOf(executor);
    return save ? save.validateThen(execute) : execute();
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
    save?.chunks.delete(executor);
    return save ? save.finishWith(execute) : execute();
  }),
];
