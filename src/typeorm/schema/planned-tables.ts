import type { DataSource, EntityMetadata } from 'typeorm';
import type { PlannedColumn, PlannedConstraint, SchemaObjects } from '../../database/schema-objects';
import type { Table } from '../../database/table';
import { remember } from '../../model/remember';
import { familyOf, namesOf, rootOf, storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';

function columnOf({ driver }: DataSource, column: ColumnMetadata): PlannedColumn {
  const { databaseName: name, entityMetadata } = column;
  const type = driver.normalizeType(column);
  return {
    name,
    type: type === 'enum' ? (column.enumName ?? `${entityMetadata.tableName}_${name}_enum`) : type,
    length: column.length ? Number(column.length) : undefined,
    precision: column.precision ?? undefined,
    scale: column.scale ?? undefined,
    array: column.isArray,
    labels: type === 'enum' ? (column.enum?.map(String) ?? []) : null,
    collation: column.collation ?? null,
    notNull: !column.isNullable,
    generated: column.asExpression !== undefined,
    default: driver.normalizeDefault(column) ?? null,
  };
}

/** Gives each entity's table as TypeORM will create it, with the indexes and constraints that the entities declare. */
export function plannedTables(dataSource: DataSource, objects: SchemaObjects): (metadata: EntityMetadata) => Table {
  const ids = new Map<string, number>();
  const idOf = ({ tablePath }: EntityMetadata): number => remember(ids, tablePath, () => ids.size + 1);
  const constraintsOf = (root: EntityMetadata): PlannedConstraint[] => {
    const unique = (name: string, columns: ColumnMetadata[]): PlannedConstraint => ({
      kind: 'unique',
      name,
      columns: namesOf(columns),
    });
    const { primaryColumns, uniques, indices, foreignKeys, checks, exclusions } = root;
    return [
      ...(primaryColumns.length > 0 ? [unique('', primaryColumns)] : []),
      ...uniques.map(({ name, columns, deferrable }) => ({ ...unique(name, columns), deferrable: !!deferrable })),
      ...indices
        .filter(({ isUnique, synchronize }) => isUnique && synchronize)
        .map(({ name, columns, where }) => ({ ...unique(name, columns), sql: where })),
      ...foreignKeys.map(({ name, columnNames, referencedEntityMetadata, referencedColumnNames }) => ({
        kind: 'foreign' as const,
        name,
        columns: columnNames,
        referenced: { id: idOf(referencedEntityMetadata), columns: referencedColumnNames },
      })),
      ...checks.map(({ name, expression }) => ({ kind: 'check' as const, name, columns: [], sql: expression })),
      ...exclusions.map(({ name, expression }) => ({ kind: 'exclusion' as const, name, columns: [], sql: expression })),
    ];
  };
  const tables = new Map<EntityMetadata, Table>();
  const plan = (root: EntityMetadata): Table =>
    objects.plan({
      id: idOf(root),
      path: root.tablePath,
      // The root has the last word, since TypeORM builds the table from it.
      columns: familyOf(root)
        .toReversed()
        .flatMap(storedColumnsOf)
        .map((column) => columnOf(dataSource, column)),
      constraints: constraintsOf(root),
    });
  return (metadata) => remember(tables, rootOf(metadata), () => plan(rootOf(metadata)));
}
