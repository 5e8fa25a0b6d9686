import type { EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Table } from '../../database/table';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { suggest } from '../../model/suggest';
import { nameOf, toTarget } from '../../model/target';
import { storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { checkWheres } from '../lookups/kinds';
import type { Installation } from '../session/installation';
import { Session } from '../session/session';

/** What every inspection starts from: a connected data source, and its tables as they are now. */

export function requirePostgres(caller: string, { dataSource, dialect }: Installation): void {
  if (!dialect.enforcement) {
    const message = `${caller} only works on PostgreSQL, not on "${dataSource.options.type}".`;
    throw new ConstraintDefinitionError('UNSUPPORTED_DRIVER', message);
  }
  if (!dataSource.isInitialized) {
    const message = `${caller} needs a connection. Await dataSource.initialize() first.`;
    throw new ConstraintDefinitionError('NO_DATABASE', message);
  }
}

const depthOf = ({ parentEntityMetadata: parent }: EntityMetadata): number => (parent ? depthOf(parent) + 1 : 0);

/** The entities that can be written. A parent comes before its children. */
export function entitiesOf({ dataSource }: Installation): EntityMetadata[] {
  return dataSource.entityMetadatas
    .filter(({ isJunction, isClosureJunction, tableType }) => !isJunction && !isClosureJunction && tableType !== 'view')
    .sort((first, second) => depthOf(first) - depthOf(second));
}

export function entityOf(installation: Installation, entity: EntityTarget<ObjectLiteral>): EntityMetadata {
  const target = toTarget(entity);
  if (target !== undefined && installation.dataSource.hasMetadata(target)) {
    return installation.dataSource.getMetadata(target);
  }
  const name = target === undefined ? String(entity) : nameOf(target);
  const known = entitiesOf(installation).map((metadata) => metadata.name);
  const fix = known.length === 0 || known.includes(name) ? 'Add it to "entities".' : suggest(name, known);
  throw new ConstraintDefinitionError('UNKNOWN_ENTITY', `"${name}" is no entity of the data source. ${fix}`);
}

/** A session that has read every table past the cache. Its connection is released, so it only serves `tableOf`. */
export async function readSchema(installation: Installation): Promise<Session> {
  const { dataSource } = installation;
  const session = new Session(installation, dataSource.createQueryRunner('master'), {});
  try {
    session.database.distrustSchema();
    await session.readTables(dataSource.entityMetadatas);
    await checkWheres(
      session,
      entitiesOf(installation).flatMap((metadata) => installation.rulesOf(metadata).all),
    );
    return session;
  } finally {
    await session.runner.release();
  }
}

export function missingColumnsOf(metadata: EntityMetadata, table: Table): ColumnMetadata[] {
  return storedColumnsOf(metadata).filter(({ databaseName }) => !table.columns.has(databaseName));
}
