import type { EntityMetadata } from 'typeorm';
import { ConstraintDefinitionError, invalidParameter } from '../model/definition-error';
import type { RuleSource } from '../model/rule-source';
import type { AnyConstraint } from '../model/spec';
import { nameOf } from '../model/target';

type ColumnMetadata = EntityMetadata['columns'][number];

/**
 * Gives rules to every column that matches. It needs a data source, so it belongs in `installValidation`'s `sources`.
 *
 * @example
 * mapColumns((column) => (column.type === 'text' ? [NotBlank()] : []));
 */
export function mapColumns(
  constraintsFor: (column: ColumnMetadata) => readonly AnyConstraint[] | null | undefined,
): RuleSource {
  if (typeof constraintsFor !== 'function') {
    throw invalidParameter('mapColumns', 'it needs a function: mapColumns((column) => [NotNull()]).');
  }
  return {
    name: 'mapColumns',
    rulesFor(target, { columns }) {
      if (!columns) {
        throw new ConstraintDefinitionError(
          'NO_DATABASE',
          `${nameOf(target)}: mapColumns has no columns to read. Pass it to installValidation, not to createValidator.`,
        );
      }
      const properties = new Map<string, readonly AnyConstraint[]>();
      for (const column of columns as ColumnMetadata[]) {
        // A relation with a composite key has several columns, and takes the rules of the first that matches.
        if (properties.has(column.propertyName)) continue;
        const constraints = constraintsFor(column) ?? [];
        if (constraints.length !== 0) properties.set(column.propertyName, constraints);
      }
      return { properties: Object.fromEntries(properties) };
    },
  };
}
