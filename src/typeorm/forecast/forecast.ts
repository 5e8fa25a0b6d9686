import type { EntityMetadata } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { remember } from '../../model/remember';
import type { Draft } from '../drafts/draft';
import { namedInputs } from '../entities/entity-rules';
import { namesOf, pathOfColumn } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import { missingColumnsOf } from '../inspect/live-schema';
import type { StatementKind } from '../internals/builder';
import type { Installation } from '../session/installation';
import { Session } from '../session/session';
import { watchDrafts, watchInsert } from '../writes/moves/watch';
import { Write } from '../writes/write';
import type { Sent } from './course';
import { Rehearsal } from './rehearsal';
import { asLoaded, creation, givenColumnsOf, patch, removal, restoration } from './sample';

/** The statements of one kind of valid write of one row, outside any transaction of the caller's. */
export interface Forecast {
  write:
    | 'insert'
    | 'upsert'
    | 'save new'
    | 'save stored'
    | 'update'
    | 'increment'
    | 'remove'
    | 'delete'
    | 'softDelete'
    | 'restore';
  /** An upsert names these as its conflict target. Any other write changes one of them. */
  properties?: string[];
  statements: Sent[];
  /** The write is refused with a definition error of this code, and sends nothing. */
  error?: string;
}

type Outcome = Pick<Forecast, 'statements' | 'error'>;

const ALONE = { standsAlone: true, refusesTransaction: false, inChunks: false };
const ONE_MORE = new SqlValue(() => '+ 1');
const NUMBER = /^(smallint|integer|bigint|numeric|real|double precision)\b/;

/** @param watch finds the rules across rows that the write could break */
async function rehearse(
  write: Write,
  draft: Draft,
  follow: (rehearsal: Rehearsal) => Sent[],
  watch = (): unknown => watchDrafts(write, [draft]),
): Promise<Outcome> {
  try {
    write.moves = undefined;
    if (write.installation.hasRulesAcrossRows) await watch();
    return { statements: follow(new Rehearsal(write, draft)) };
  } catch (error) {
    if (error instanceof ConstraintDefinitionError) return { statements: [], error: error.code };
    throw error;
  }
}

/** Columns with the same statements share an entry. The entry with the most columns comes last. */
async function byColumn(
  kind: Forecast['write'],
  columns: readonly ColumnMetadata[],
  outcomeOf: (column: ColumnMetadata) => Promise<Outcome>,
): Promise<Forecast[]> {
  const groups = new Map<string, Required<Pick<Forecast, 'properties'>> & Forecast>();
  for (const column of columns) {
    const outcome = await outcomeOf(column);
    const group = remember(groups, JSON.stringify(outcome), () => ({ write: kind, properties: [], ...outcome }));
    group.properties.push(pathOfColumn(column));
  }
  return [...groups.values()].sort((first, second) => first.properties.length - second.properties.length);
}

/** An upsert needs a unique index on columns that the caller gives. */
async function forecastUpsert(write: Write, metadata: EntityMetadata): Promise<Forecast[]> {
  const draft = creation(metadata);
  const index = write
    .tableOf(metadata)
    .uniqueIndexes.find(
      ({ valid, predicate, deferrable, parts }) =>
        valid && !predicate && !deferrable && parts?.every(({ column, lower }) => !lower && draft.values.has(column)),
    );
  if (!index) return [];
  const conflict = { target: [...index.columns], partial: false, overwrite: [...draft.values.keys()] };
  const properties = givenColumnsOf(metadata).filter(({ databaseName }) => index.columns.includes(databaseName));
  const outcome = await rehearse(
    write,
    draft,
    (rehearsal) => rehearsal.upsert(conflict),
    () => watchInsert(write, metadata, true),
  );
  return [{ write: 'upsert', properties: properties.map(pathOfColumn), ...outcome }];
}

function counterColumnsOf(
  write: Write,
  metadata: EntityMetadata,
  columns: readonly ColumnMetadata[],
): ColumnMetadata[] {
  const inputs = write.installation
    .rulesOf(metadata)
    .all.filter(({ rule }) => !rule.database)
    .flatMap(namedInputs);
  const read = namesOf(inputs.flatMap((input) => input.columns));
  return columns.filter(({ databaseName, relationMetadata }) => {
    const live = write.tableOf(metadata).columns.get(databaseName);
    return !relationMetadata && read.includes(databaseName) && live && !live.array && NUMBER.test(live.typeLabel);
  });
}

const changeableOf = (metadata: EntityMetadata): ColumnMetadata[] =>
  givenColumnsOf(metadata).filter(({ isUpdate, isPrimary }) => isUpdate && !isPrimary);

async function forecastSaves(write: Write, metadata: EntityMetadata): Promise<Forecast[]> {
  // TypeORM keeps up a tree with statements of its own, which depend on the row's place.
  if (metadata.treeType) return [];
  const save = (draft: Draft, loads: number): Promise<Outcome> => rehearse(write, draft, (each) => each.save(loads));
  const givesKey = metadata.primaryColumns.every(({ isGenerated }) => !isGenerated);
  return [
    { write: 'save new', ...(await save(creation(metadata), Number(givesKey))) },
    ...(await byColumn('save stored', changeableOf(metadata), (column) =>
      save(asLoaded(patch(metadata, [column])), 1),
    )),
    { write: 'remove', ...(await save(asLoaded(removal(metadata, false)), 1 + metadata.manyToManyRelations.length)) },
  ];
}

async function forecastBuilders(write: Write, metadata: EntityMetadata): Promise<Forecast[]> {
  const send = (draft: Draft, kind: StatementKind): Promise<Outcome> =>
    rehearse(write, draft, (each) => each.statement(kind));
  const update = (kind: Forecast['write'], columns: ColumnMetadata[], value?: SqlValue): Promise<Forecast[]> =>
    byColumn(kind, columns, (column) => send(patch(metadata, [column], value), 'update'));
  const forecasts: Forecast[] = [
    { write: 'insert', ...(await send(creation(metadata), 'insert')) },
    ...(await forecastUpsert(write, metadata)),
    ...(await update('update', changeableOf(metadata))),
    ...(await update('increment', counterColumnsOf(write, metadata, changeableOf(metadata)), ONE_MORE)),
    { write: 'delete', ...(await send(removal(metadata, false), 'delete')) },
  ];
  if (!metadata.deleteDateColumn) return forecasts;
  return [
    ...forecasts,
    { write: 'softDelete', ...(await send(removal(metadata, true), 'soft-delete')) },
    { write: 'restore', ...(await send(restoration(metadata), 'restore')) },
  ];
}

async function forecastEntity(write: Write, metadata: EntityMetadata): Promise<Forecast[]> {
  const table = write.tableOf(metadata);
  if (!table.isLive || metadata.primaryColumns.length === 0 || missingColumnsOf(metadata, table).length > 0) return [];
  return [...(await forecastSaves(write, metadata)), ...(await forecastBuilders(write, metadata))];
}

/** Tells what the writes of each entity will send. It sends none of it. */
export async function forecast(installation: Installation, entities: readonly EntityMetadata[]): Promise<Forecast[][]> {
  const { dataSource } = installation;
  const runner = dataSource.createQueryRunner('master');
  try {
    const write = new Write(new Session(installation, runner, {}), ALONE);
    await write.readTables(dataSource.entityMetadatas);
    const forecasts: Forecast[][] = [];
    for (const metadata of entities) forecasts.push(await forecastEntity(write, metadata));
    return forecasts;
  } finally {
    await runner.release();
  }
}
