import { questionOf } from '../../../constraints/database';
import type { UniqueQuestion } from '../../../constraints/database';
import { columnsOf, nullMatchesIn } from '../../../database/key';
import type { UniqueIndex } from '../../../database/table';
import type { ColumnMetadata } from '../../entities/fields';
import { spellConditions } from '../implication';
import type { Blueprint, Implication } from '../implication';
import type { RuleUse } from '../schema-report';
import { defineUnique, keyOf, placeOfUnique } from './rule';

export function implyUnique(blueprint: Blueprint, { placed, spec }: RuleUse): Implication | string {
  const { scope, except, constraint } = questionOf(spec) as UniqueQuestion;
  if (!placed.ownKeys.includes(spec)) return 'it looks in another table';
  if (typeof scope === 'function') return 'its "scope" is a function';
  if (except) return 'it has an "except"';
  if (constraint !== undefined) return 'it names an index of your own';
  const { changes, objects } = blueprint.enforcement;
  const definition = defineUnique(blueprint.setup, placeOfUnique(placed, spec));
  const { metadata } = definition;
  const key = keyOf(definition, blueprint.tableOf(metadata));
  return {
    kind: 'unique',
    key,
    words: key.parts.map(({ column }) => column).sort(),
    content: JSON.stringify([
      key.parts.map(({ column, lower }) => JSON.stringify([column, lower])).sort(),
      spellConditions(blueprint, key),
      key.nullsEqual,
    ]),
    columns: columnsOf(key).map((name) => metadata.findColumnWithDatabaseName(name) as ColumnMetadata),
    nullMatchesIn: nullMatchesIn(key),
    create: (name, tableOf) => changes.addIndex({ ...key, table: tableOf(metadata) }, name),
    compare: (index, tableOf) => objects.compareIndex({ ...key, table: tableOf(metadata) }, index as UniqueIndex),
  };
}
