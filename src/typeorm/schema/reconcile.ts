import type { EntityMetadata, QueryRunner } from 'typeorm';
import type { Query } from '../../database/connection';
import type { Enforcement } from '../../database/dialect';
import type { SchemaChange } from '../../database/schema-change';
import type { SchemaObjects, StoredObject } from '../../database/schema-objects';
import type { TableConstraint } from '../../database/table';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { rootOf } from '../entities/fields';
import { executeChange, isDeclared } from '../internals/schema-builder';
import type { LoadedTable } from '../internals/schema-builder';
import type { Tables } from '../lookups/implication';
import type { Installation } from '../session/installation';
import { Session } from '../session/session';
import { appliedSchemaOf } from './applied-schema';
import { NOUNS, labelOf, standInsFor } from './implied';
import type { Implied } from './implied';
import { isOwnName } from './names';

/**
 * Brings our own indexes and constraints into line with the rules, around a run of TypeORM's schema builder. TypeORM
 * cannot declare most of them, so they are hidden from it: ours are dropped before it starts, and created after it ends.
 */

export interface Run {
  readonly runner: QueryRunner;
  readonly objects: SchemaObjects;
  /** These are the entities whose tables are synchronized. */
  readonly entities: readonly EntityMetadata[];
  /** These are the tables that TypeORM is about to change, by path. */
  readonly loaded: ReadonlyMap<string, LoadedTable>;
}

const queryOf = ({ runner }: Run): Query => runner.query.bind(runner) as Query;

const execute = ({ runner, objects }: Run, { up, down }: SchemaChange): Promise<void> =>
  executeChange(runner, objects.inert(up), objects.inert(down));

export async function readOwn(
  objects: SchemaObjects,
  query: Query,
  entities: readonly EntityMetadata[],
): Promise<StoredObject[]> {
  const byPath = new Map(entities.map((metadata) => [metadata.tablePath, rootOf(metadata)]));
  const stored = await objects.read(query, [...byPath.keys()], isOwnName);
  return stored.filter(({ path, name }) => !isDeclared(byPath.get(path) as EntityMetadata, name));
}

export const isStoredAs = (stored: StoredObject, { name, root }: Implied): boolean =>
  stored.name === name && stored.path === root.tablePath;

/** TypeORM is about to change something that the object depends on. */
function isInTheWay({ loaded }: Run, { kind, reads, restsOn }: StoredObject): boolean {
  return reads.some(({ path, column }) => {
    const table = loaded.get(path);
    if (kind !== 'foreign') return table?.willReplace(column);
    return table?.willChange(column) || table?.willRekey(column) || table?.willDrop(restsOn as string);
  });
}

/** Hides them all from TypeORM, and gives those that must go, in the order in which they can. */
function sortOut(
  run: Run,
  stored: readonly StoredObject[],
  isWanted: (object: StoredObject) => boolean,
): StoredObject[] {
  for (const { path, name } of stored) run.loaded.get(path)?.hide(name);
  const mustGo = (object: StoredObject): boolean =>
    !isWanted(object) || isInTheWay(run, object) || (object.kind === 'unique' && !object.valid);
  const indexes = stored.filter((object) => object.kind !== 'foreign' && mustGo(object));
  const keys = stored.filter(
    (object) => object.kind === 'foreign' && (mustGo(object) || indexes.some(({ name }) => name === object.restsOn)),
  );
  return [...keys, ...indexes];
}

/** Tells whether something that was written by hand will do the job, and keeps TypeORM from dropping an exact one. */
function keepStandIn({ loaded }: Run, implied: Implied, live: Tables): boolean {
  const isReplaced = implied.columns.some(({ entityMetadata, databaseName }) =>
    loaded.get(entityMetadata.tablePath)?.willReplace(databaseName),
  );
  const table = loaded.get(implied.root.tablePath);
  const standIns = isReplaced ? [] : standInsFor(implied, live);
  if (standIns.some(({ name }) => !table?.willDrop(name))) return true;
  // One that refuses more may be the very thing that its author has just removed from the entity.
  const isSame = (each: TableConstraint): boolean =>
    implied.compare(each, live) === 'same' && !isDeclared(implied.root, each.name);
  const exact = standIns.find(isSame);
  if (exact) table?.hide(exact.name);
  return exact !== undefined;
}

function explainFailure({ objects }: Run, implied: Implied, error: unknown): unknown {
  const refuse = (code: string, rest: string): Error =>
    new ConstraintDefinitionError(code, `${labelOf(implied)} cannot get its ${NOUNS[implied.kind]}${rest}`);
  switch (objects.causeOf(error)) {
    case 'rows':
      // The database's own error shows the values of a row.
      return refuse(
        'ROWS_BREAK_RULE',
        ', because stored rows break it. Mend the rows that "typeorm-constraints audit" lists, or leave the rule out ' +
          'with an "applyToSchema" function.',
      );
    case 'right':
      return refuse('MISSING_GRANT', `: ${(error as Error).message}. Change the schema as the owner of the table.`);
    case 'mismatch':
      return refuse(
        'SCHEMA_MISMATCH',
        `: ${(error as Error).message}. Make the tables match their entities, or leave the rule out with an "applyToSchema" function.`,
      );
    case 'new label':
      return refuse(
        'UNSUPPORTED_SERVER',
        ' in the transaction that adds a value to its enum. Synchronize the enum first, and name the value in "where" afterwards.',
      );
    default:
      return error;
  }
}

/** Throws for what the server lacks before anything is changed, and gives the work that creates the objects. */
async function prepare(
  run: Run,
  installation: Installation,
  missing: readonly Implied[],
  planned: Tables,
): Promise<() => Promise<void>> {
  const { installExtensions = true } = installation.dataSource.options as { installExtensions?: boolean };
  const needsOf = missing.length > 0 ? await run.objects.needs(queryOf(run), installExtensions) : undefined;
  const prepared = new Set<string>();
  const steps = missing.flatMap((implied) => {
    const change = implied.create(implied.name, planned);
    const { statements = [], obstacle } = needsOf?.(change.up) ?? {};
    if (obstacle) {
      const message = `${labelOf(implied)} cannot get its ${NOUNS[implied.kind]} without ${obstacle.problem}. Or leave the rule out with an "applyToSchema" function.`;
      throw new ConstraintDefinitionError(obstacle.code, message);
    }
    const first = statements.filter((each) => prepared.size < prepared.add(each).size);
    return [...first.map((up) => ({ up, down: '' })), change].map((each) => ({ implied, change: each }));
  });
  return async () => {
    for (const { implied, change } of steps) {
      await execute(run, change).catch((error: unknown) => {
        throw explainFailure(run, implied, error);
      });
    }
  };
}

async function liveTables({ runner, entities }: Run, installation: Installation): Promise<Tables> {
  const session = new Session(installation, runner, {});
  session.database.distrustSchema();
  await session.readTables([...new Set([...entities, ...installation.dataSource.entityMetadatas])]);
  return (metadata) => session.tableOf(metadata);
}

/** @param build runs TypeORM's own changes */
export async function reconcile(run: Run, installation: Installation, build: () => Promise<void>): Promise<void> {
  const { objects, planned } = appliedSchemaOf(installation);
  const wanted = objects.filter(
    (implied) =>
      run.entities.some(({ tablePath }) => tablePath === implied.root.tablePath) &&
      !isDeclared(implied.root, implied.name) &&
      standInsFor(implied, planned).length === 0,
  );
  const stored = await readOwn(run.objects, queryOf(run), run.entities);
  const absent = wanted.filter((implied) => !stored.some((object) => isStoredAs(object, implied)));
  const live = absent.length > 0 ? await liveTables(run, installation) : planned;
  const needed = wanted.filter((implied) => !absent.includes(implied) || !keepStandIn(run, implied, live));
  const dropped = sortOut(run, stored, (object) => needed.some((implied) => isStoredAs(object, implied)));
  const kept = stored.filter((object) => !dropped.includes(object));
  const missing = needed.filter((implied) => !kept.some((object) => isStoredAs(object, implied)));
  const create = await prepare(run, installation, missing, planned);
  for (const { removal } of dropped) await execute(run, removal);
  await build();
  await create();
}

/** Without an installation the rules are not known yet, so ours stay unless they are in TypeORM's way. */
export async function preserve(run: Run, build: () => Promise<void>): Promise<void> {
  const stored = await readOwn(run.objects, queryOf(run), run.entities);
  for (const { removal } of sortOut(run, stored, () => true)) await execute(run, removal);
  await build();
}

/** Does our part of a `synchronize` that ran before validation was installed. */
export async function synchronizeRules(installation: Installation): Promise<void> {
  const { dataSource, dialect } = installation;
  const { objects } = dialect.enforcement as Enforcement;
  const entities = dataSource.entityMetadatas.filter((each) => each.synchronize && each === rootOf(each));
  await dataSource.transaction(({ queryRunner }) =>
    reconcile({ runner: queryRunner as QueryRunner, objects, entities, loaded: new Map() }, installation, () =>
      Promise.resolve(),
    ),
  );
}
