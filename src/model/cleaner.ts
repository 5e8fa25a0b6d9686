import { ConstraintDefinitionError } from './definition-error';
import { hasJudge, withParts } from './spec';
import type { ConstraintOptions, Spec } from './spec';

/** A cleaner changes a value before the rules see it. It may stand inside an `Each`. */
export const isCleaner = (spec: Spec): boolean => hasJudge(spec, 'clean');

/** Returns the `Trim` of `Each([Trim()])`, or else the spec itself. */
export const cleanerIn = (spec: Spec): Spec => withParts(spec).at(-1) as Spec;

/** A value is cleaned before it is known which groups and conditions apply, as in an upsert or an update of one column. */
export function refuseConditions(owner: string, options: ConstraintOptions): void {
  const name = (['groups', 'when', 'uses'] as const).find((each) => options[each] !== undefined);
  if (name === undefined) return;
  throw new ConstraintDefinitionError(
    'INVALID_PARAMETER',
    `${owner} cleans every value, so it takes no "${name}". Declare it by itself, and give "${name}" to the rules only.`,
  );
}

export function checkCleaner(place: string, spec: Spec, isComputed: boolean): void {
  const owner = `${place}: @${cleanerIn(spec).code}`;
  for (const { options } of withParts(spec)) refuseConditions(owner, options);
  if (!isComputed) return;
  throw new ConstraintDefinitionError(
    'WRONG_PLACE',
    `${owner} stands on a getter or a method, which cannot be given the clean value. Move it to a property.`,
  );
}
