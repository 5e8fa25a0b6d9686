import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../../constraints/database';
import type { ExistsQuestion } from '../../../constraints/database';
import type { Condition } from '../../../database/key';
import { sameColumns } from '../../../database/table';
import type { ForeignKey, Table } from '../../../database/table';
import type { Rule } from '../../../model/rule';
import type { Spec } from '../../../model/spec';
import { holdsList, namesOf, rootOf } from '../../entities/fields';
import type { ColumnMetadata, Field } from '../../entities/fields';
import { Resolver, discriminatorCondition } from '../../entities/resolver';
import type { Setup } from '../../entities/setup';

/** An `Exists` in terms of the metadata of the entity that it refers to. */
export interface ExistsDefinition {
  readonly question: ExistsQuestion;
  readonly resolver: Resolver;
  readonly metadata: EntityMetadata;
  /** What the value must match. */
  readonly columns: readonly ColumnMetadata[];
  /** The conditions that do not come from `where`. */
  readonly implied: readonly Condition[];
  /** The property that has the rule, where its own columns are the value. */
  readonly source: Field | undefined;
}

/** @param field the property that has the rule, on an entity */
export function defineExists(setup: Setup, rule: Rule, spec: Spec, field?: Field): ExistsDefinition {
  const question = questionOf(spec) as ExistsQuestion;
  const resolver = new Resolver(setup, rule, spec);
  const metadata = resolver.entity(question.entity);
  const relation = field?.relation ?? field?.columns[0]?.relationMetadata;
  const pointsThere = relation !== undefined && rootOf(relation.inverseEntityMetadata) === rootOf(metadata);
  const referenced = pointsThere ? field?.columns.flatMap((column) => column.referencedColumn ?? []) : undefined;
  const named =
    question.column === undefined ? undefined : resolver.field(metadata, '', question.column, 'column').columns;
  const columns = named ?? (referenced?.length ? referenced : metadata.primaryColumns);
  if (columns.length === 0) {
    throw resolver.mistake('INVALID_PARAMETER', `refers to ${metadata.name}, which has no primary key. Give "column".`);
  }
  const deleted = question.withDeleted ? undefined : metadata.deleteDateColumn;
  const isSource =
    field?.kind === 'relation'
      ? sameColumns(namesOf(referenced ?? []), namesOf(columns))
      : field?.kind === 'column' && !holdsList(field.columns[0]) && columns.length === 1;
  return {
    question,
    resolver,
    metadata,
    columns,
    implied: [
      ...(deleted ? [{ column: deleted.databaseName, values: [null] }] : []),
      ...discriminatorCondition([metadata]),
    ],
    source: isSource ? field : undefined,
  };
}

export function conditionsOf({ resolver, metadata }: ExistsDefinition, where: unknown): Condition[] {
  return resolver
    .entries(where, 'where')
    .flatMap(([name, value]) => resolver.conditions(resolver.field(metadata, '', name, 'condition'), value));
}

/** The foreign key that stands behind a reference from some columns of one table to some of another. */
export function foreignKeyOf(
  own: Table | undefined,
  from: readonly ColumnMetadata[] | undefined,
  target: Table,
  to: readonly ColumnMetadata[],
): ForeignKey | undefined {
  return own?.foreignKeys.find(
    (key) =>
      key.referencedId === target.id &&
      sameColumns(key.columns, namesOf(from ?? [])) &&
      sameColumns(key.referencedColumns, namesOf(to)),
  );
}
