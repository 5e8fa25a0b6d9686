import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../../constraints/database';
import { isPlain } from '../../../database/key';
import type { Key } from '../../../database/key';
import type { SchemaChanges } from '../../../database/schema-change';
import { sameColumns } from '../../../database/table';
import type { ForeignKey, Table } from '../../../database/table';
import { withParts } from '../../../model/spec';
import type { Spec } from '../../../model/spec';
import { lineageOf } from '../../../model/target';
import type { PlacedRule } from '../../entities/entity-rules';
import { familyOf, namesOf, rootOf, targetOf } from '../../entities/fields';
import type { ColumnMetadata } from '../../entities/fields';
import type { Session } from '../../session/session';
import { MISSING_FROM_SCHEMA } from '../kind';
import type { Guarantee } from '../kind';
import { editOf, isDecorated, literal, nameFor } from '../repair';
import type { Repair } from '../repair';
import { howToLock, liveTableOf } from '../schema-report';
import type { RuleUse, SchemaReport } from '../schema-report';
import { defineExists, foreignKeyOf } from './rule';

/** Finds what stands behind an `Exists` in the live schema, and what is missing. */

/** One end of a foreign key. */
interface End {
  readonly metadata: EntityMetadata;
  readonly table: Table;
  readonly columns: readonly ColumnMetadata[];
}

interface Backing {
  /** It is absent where the value is not held in columns of its own, as the elements of an array are not. */
  readonly from: End | undefined;
  readonly to: End;
  readonly foreignKey: ForeignKey | undefined;
}

function endOf(session: Session, metadata: EntityMetadata, columns: readonly ColumnMetadata[]): End | undefined {
  const table = liveTableOf(session, metadata, columns);
  return table && { metadata: rootOf(metadata), table, columns };
}

/** The columns of the junction table that point at the members of a many-to-many relation. */
function linkOf({ field }: PlacedRule, target: EntityMetadata): Omit<End, 'table'> | undefined {
  const relation = field?.relation;
  const metadata = relation?.junctionEntityMetadata;
  if (!metadata || rootOf(relation.inverseEntityMetadata) !== rootOf(target)) return undefined;
  return { metadata, columns: relation.isOwning ? metadata.inverseColumns : metadata.ownerColumns };
}

/** Gives `undefined` where the database lacks a table or a column that the rule needs. */
function backingOf(session: Session, placed: PlacedRule, spec: Spec): Backing | undefined {
  const { metadata, columns, source } = defineExists(session.installation, placed.rule, spec, placed.field);
  const own = source ? { metadata: placed.container.metadata, columns: source.columns } : linkOf(placed, metadata);
  const paired = source?.kind === 'column' ? undefined : own?.columns.flatMap((each) => each.referencedColumn ?? []);
  const from = own && endOf(session, own.metadata, own.columns);
  const to = endOf(session, metadata, paired ?? columns);
  if (!to || (own && !from)) return undefined;
  const foreignKey = foreignKeyOf(from?.table, from?.columns, to.table, to.columns);
  return { from, to, foreignKey };
}

export function guaranteeOfExists(session: Session, placed: PlacedRule, spec: Spec): Guarantee {
  const backing = backingOf(session, placed, spec);
  if (!backing) return MISSING_FROM_SCHEMA;
  if (backing.foreignKey) {
    const { question, implied } = defineExists(session.installation, placed.rule, spec, placed.field);
    const except = question.where ? 'the where' : implied.length > 0 ? 'which rows count' : undefined;
    return { kind: 'foreign key', name: backing.foreignKey.name, except };
  }
  return backing.to.table.access.locksAllVisible ? { kind: 'row lock' } : { kind: 'missing', name: 'row lock' };
}

const describeEnd = ({ database: { dialect } }: Session, { table, columns }: End): string =>
  `${table.quoted} (${namesOf(columns)
    .map((name) => dialect.quote(name))
    .join(', ')})`;

const listOf = ({ columns }: End): string => `[${namesOf(columns).map(literal).join(', ')}]`;

/**
 * Gives the fix in words where TypeORM cannot be told of the key, and would drop it.
 *
 * @param holder the entity that has the rule
 */
function addForeignKey(changes: SchemaChanges, holder: EntityMetadata, from: End, to: End): Repair | string {
  const definition = { columns: namesOf(from.columns), target: to.table, referenced: namesOf(to.columns) };
  const declared = from.metadata.foreignKeys.find(
    (key) =>
      key.referencedTablePath === to.metadata.tablePath &&
      sameColumns(key.columnNames, definition.columns) &&
      sameColumns(key.referencedColumnNames, definition.referenced),
  );
  if (declared) return changes.addForeignKey(from.table, declared.name, { ...definition, declared });
  if (from.metadata.isJunction) {
    return 'Remove "createForeignKeyConstraints: false" from the relation, and run "typeorm migration:generate".';
  }
  if (from.metadata.synchronize && isDecorated(from.metadata) !== isDecorated(to.metadata)) {
    return `Define ${holder.name} and ${to.metadata.name} in one way: TypeORM cannot link a class and an EntitySchema.`;
  }
  const name = nameFor(
    changes,
    ['FK', from.table.name, ...definition.columns],
    changes.foreignKeyIdentity(from.table, definition),
  );
  const target = literal(to.metadata.targetName);
  return {
    ...changes.addForeignKey(from.table, name, definition),
    edit: editOf(
      holder,
      `@ForeignKey(${target}, ${listOf(from)}, ${listOf(to)}, { name: ${literal(name)} })`,
      'foreignKeys',
      `{ name: ${literal(name)}, target: ${target}, columnNames: ${listOf(from)}, referencedColumnNames: ${listOf(to)} }`,
    ),
  };
}

export function isKey(planned: readonly Key[], table: Table, names: readonly string[]): boolean {
  const keys = [
    ...table.uniqueIndexes
      .filter(({ valid, predicate, deferrable }) => valid && !predicate && !deferrable)
      .map(({ parts = [] }) => parts),
    ...planned.filter((key) => key.table.id === table.id && isPlain(key)).map(({ parts }) => parts),
  ];
  return keys.some(
    (parts) =>
      parts.every(({ lower }) => !lower) &&
      sameColumns(
        parts.map(({ column }) => column),
        names,
      ),
  );
}

function remedyFor(report: SchemaReport, holder: EntityMetadata, from: End, to: End): Repair | string {
  const { session } = report;
  const other = [from, to].find(({ table }) => table.kind !== 'table')?.table;
  if (other?.kind === 'view')
    return `${other.quoted} is a view. Put the foreign key on the table behind it, if that can have one.`;
  if (other)
    return `A foreign key does not cover the tables that inherit from ${other.quoted}. Use a partitioned table.`;
  const namesake = (from.table.constraints as readonly ForeignKey[]).find(
    (key) => key.on === 'table' && key.referencedId === to.table.id && sameColumns(key.columns, namesOf(from.columns)),
  );
  if (namesake && !namesake.valid) {
    const name = session.database.dialect.quote(namesake.name);
    return `The foreign key ${name} is not valid or not enforced. Repair the rows that "audit" lists, then enable and validate it.`;
  }
  const typesOf = ({ table, columns }: End): string =>
    columns.map(({ databaseName }) => table.columns.get(databaseName)?.family).join(', ');
  if (typesOf(from) !== typesOf(to)) {
    return `Give ${describeEnd(session, from)} the type of ${describeEnd(session, to)}, as a foreign key needs: ${typesOf(to)}.`;
  }
  if (!isKey(report.planned, to.table, namesOf(to.columns)))
    return `Give ${describeEnd(session, to)} a plain unique index, as a foreign key needs.`;
  return addForeignKey(session.database.enforcement.changes, holder, from, to);
}

/** TypeORM lists the columns of all child entities among those of their root. */
export const hasColumn = (metadata: EntityMetadata, column: ColumnMetadata): boolean =>
  metadata === rootOf(metadata)
    ? lineageOf(targetOf(metadata)).some((target) => target === column.target)
    : namesOf(metadata.columns).includes(column.databaseName);

/** A foreign key would also bind the rows of an entity in the same table that has the column but not the rule. */
function bindsOthers(
  session: Session,
  { placed, spec, path }: RuleUse,
  { columns: [column], metadata: root }: End,
): boolean {
  const targetTableOf = (other: PlacedRule, part: Spec): unknown =>
    questionOf(part)?.type === 'exists' && backingOf(session, other, part)?.to.table;
  const hasRule = (metadata: EntityMetadata): boolean =>
    session.installation
      .rulesOf(metadata)
      .all.filter(({ field }) => field?.path === path)
      .some((other) =>
        withParts(other.rule.spec).some((part) => targetTableOf(other, part) === targetTableOf(placed, spec)),
      );
  return !root.isJunction && familyOf(root).some((metadata) => hasColumn(metadata, column) && !hasRule(metadata));
}

export function checkExists(report: SchemaReport, use: RuleUse): void {
  const { session } = report;
  const { placed, spec, entity, path, always } = use;
  const { from, to, foreignKey } = backingOf(session, placed, spec) ?? {};
  if (to && !foreignKey && !to.table.access.locksAllVisible) {
    const message = `@Exists cannot lock all rows of ${to.table.quoted} with this role, so the row that it finds can be deleted before the write commits.`;
    report.add(`lock ${entity}.${path}`, { code: 'NO_ROW_LOCK', entity, path, message }, howToLock(to.table));
  }
  if (foreignKey || !from || !to || !always || bindsOthers(session, use, from)) return;
  const message = `@Exists has no foreign key to ${describeEnd(session, to)}, so that row can be deleted later.`;
  report.add(
    `${describeEnd(session, from)} ${describeEnd(session, to)}`,
    { code: 'MISSING_FOREIGN_KEY', entity, path, message },
    remedyFor(report, placed.container.metadata, from, to),
  );
}
