import { cleanerIn } from '../../model/cleaner';
import type { PlacedRule } from '../entities/entity-rules';
import { isComputed } from '../entities/fields';
import type { Field } from '../entities/fields';
import { Resolver } from '../entities/resolver';
import type { Setup } from '../entities/setup';

function problemWith({ kind, columns, relation }: Field): string | undefined {
  if (kind === 'embedded') return 'stands on an embedded. Move it to a column of that class.';
  if (relation || columns.some(({ relationMetadata }) => relationMetadata))
    return 'stands on a relation or its key, whose value comes from the related row. Move it to a column of that entity.';
  return columns.some(isComputed)
    ? 'stands on a column that the database computes. Clean its inputs instead.'
    : undefined;
}

/** Refuses a cleaner on a property whose stored value does not come from that property alone. */
export function checkCleanerPlace(setup: Setup, { rule, field }: PlacedRule): void {
  const problem = field && problemWith(field);
  if (problem) throw new Resolver(setup, rule, cleanerIn(rule.spec)).mistake('WRONG_PLACE', problem);
}
