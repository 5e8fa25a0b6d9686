import { ConstraintDefinitionError } from './definition-error';
import { checkGroups, checkGroupsOrSequences, refuseWarning } from './group';
import type { CascadeJudge, Spec } from './spec';
import { withParts } from './spec';

export function checkConversions(place: string, convert: CascadeJudge['convert']): void {
  const refuse = (problem: string): Error =>
    new ConstraintDefinitionError('INVALID_CONVERSION', `${place}: @Valid ${problem}`);
  if (!Array.isArray(convert) || !convert.every((pair) => Array.isArray(pair) && pair.length === 2)) {
    throw refuse('needs "convert" as a list of pairs: [[From, To]].');
  }
  const targets = new Map<object, object>();
  for (const pair of convert) {
    const [from, to] = checkGroupsOrSequences(`${place}: @Valid's "convert"`, pair);
    if (from.kind === 'sequence') throw refuse(`converts from the sequence ${from.name}. Convert each of its groups.`);
    if (targets.has(from)) throw refuse(`converts ${from.name} twice. Convert it to one group that extends both.`);
    refuseWarning(`${place}: @Valid's "convert"`, [to]);
    targets.set(from, to);
  }
}

/** Runs the checks on a constraint that wait until its class and property can be named. */
export function checkSpec(place: string, spec: Spec, on: 'class' | 'property'): void {
  for (const part of withParts(spec)) {
    if (part.options.groups !== undefined) checkGroups(`${place}: @${part.code}'s "groups"`, part.options.groups);
    if (part.judge.type === 'cascade') checkConversions(place, part.judge.convert);
  }
  checkPlace(place, spec, on);
}

function checkPlace(place: string, spec: Spec, on: 'class' | 'property'): void {
  if (spec.only !== undefined && spec.only !== on) {
    const message = `${place}: @${spec.code} cannot stand on a ${on}. Move it to a ${spec.only}.`;
    throw new ConstraintDefinitionError('WRONG_PLACE', message);
  }
  if (spec.judge.type === 'composition') for (const part of spec.judge.parts) checkPlace(place, part, on);
}

/** A constraint on a member reads it, and so calls a method with no arguments. */
export function checkReadable(place: string, descriptor: PropertyDescriptor | undefined): void {
  const method: unknown = descriptor?.value;
  if (typeof method !== 'function' || method.length === 0) return;
  throw new ConstraintDefinitionError(
    'WRONG_PLACE',
    `${place}: a constraint on a method validates what it returns without arguments, but this one has parameters. ` +
      'Use @Returns([...]) with @Validated().',
  );
}
