import { nullMatchesIn } from '../../../database/key';
import type { Span } from '../../../database/key';
import type { ColumnMetadata } from '../../entities/fields';
import { spellConditions } from '../implication';
import type { Blueprint, Implication, Tables } from '../implication';
import type { RuleUse } from '../schema-report';
import { defineAcross, keyOf, spanOf } from './rule';

export function implyAcross(blueprint: Blueprint, { placed, spec }: RuleUse): Implication | string | undefined {
  const { across, objects } = blueprint.enforcement;
  const definition = defineAcross(blueprint.setup, placed, spec);
  const { metadata, scope, columns } = definition;
  const span = spanOf(definition, keyOf(definition, blueprint.tableOf(metadata)));
  if (!span) return undefined;
  const exclusion = across.exclusionOf(span);
  if (!exclusion) return 'an exclusion constraint cannot compare the types of its columns';
  const spanIn = (tableOf: Tables): Span => ({ ...span, key: { ...span.key, table: tableOf(metadata) } });
  return {
    kind: 'exclusion',
    words: [...scope.toSorted(), span.from],
    content: JSON.stringify([
      scope.toSorted(),
      span.from,
      span.to,
      span.inclusive,
      spellConditions(blueprint, span.key),
    ]),
    columns: columns.map((name) => metadata.findColumnWithDatabaseName(name) as ColumnMetadata),
    nullMatchesIn: nullMatchesIn(span.key),
    create: (name, tableOf) => objects.addExclusion(tableOf(metadata), name, exclusion),
    compare: (constraint, tableOf) => across.excludes(constraint, spanIn(tableOf)),
  };
}
