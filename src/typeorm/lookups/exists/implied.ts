import { sameColumns } from '../../../database/table';
import type { ForeignKey, Table } from '../../../database/table';
import { namesOf } from '../../entities/fields';
import type { ColumnMetadata } from '../../entities/fields';
import type { Blueprint, Implication } from '../implication';
import type { RuleUse } from '../schema-report';
import { hasColumn, isKey } from './backing';
import { defineExists } from './rule';

export function implyExists(blueprint: Blueprint, { placed, spec, depth }: RuleUse): Implication | string {
  const { metadata: target, columns, source } = defineExists(blueprint.setup, placed.rule, spec, placed.field);
  if (!source || depth > 0) return 'its value has no column of its own';
  if (target.tableType === 'view') return 'it refers to a view';
  const { metadata } = placed.container;
  const referred = source.kind === 'column' ? columns : source.columns.flatMap((each) => each.referencedColumn ?? []);
  const [from, to] = [blueprint.tableOf(metadata), blueprint.tableOf(target)];
  const typesOf = (table: Table, list: readonly ColumnMetadata[]): string =>
    list.map(({ databaseName }) => table.columns.get(databaseName)?.family).join();
  if (typesOf(from, source.columns) !== typesOf(to, referred))
    return 'its column has another type than the one that it refers to';
  const [own, referenced] = [namesOf(source.columns), namesOf(referred)];
  if (!isKey(blueprint.keys, to, referenced)) return 'the column that it refers to has no plain unique index';
  return {
    kind: 'foreign',
    words: own,
    // Tenants whose schemas are alike get the same names.
    content: JSON.stringify([own, target.schema === metadata.schema ? to.name : to.path, referenced]),
    columns: [...source.columns, ...referred],
    binds: (member) => hasColumn(member, source.columns[0]),
    create: (name, tableOf) =>
      blueprint.enforcement.changes.addForeignKey(tableOf(metadata), name, {
        columns: own,
        target: tableOf(target),
        referenced,
      }),
    compare(constraint, tableOf) {
      const key = constraint as ForeignKey;
      const isSame =
        key.referencedId === tableOf(target).id &&
        sameColumns(key.columns, own) &&
        sameColumns(key.referencedColumns, referenced);
      return isSame ? 'same' : undefined;
    },
  };
}
