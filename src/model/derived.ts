import { ConstraintDefinitionError } from './definition-error';
import { declarationsFor, declarationsOf } from './registry';
import type { Derivation } from './registry';
import type { Rule } from './rule';
import { withParts } from './spec';
import { lineageOf, membersOf, nameOf, placeOf } from './target';
import type { Class, RuleTarget } from './target';

/**
 * A derived class, such as `PartialType` and `PickType` make, has some properties of another class without extending
 * it. It takes their rules when its model is built, so it gets those of every source.
 */

/** The bridge finds its decorators on the derived class itself, where they are copied for class-validator's own use. */
export const CLASS_VALIDATOR = 'class-validator';

export function derive(type: Class, derivation: Derivation): void {
  (declarationsFor(type).derivations ??= []).push(derivation);
}

/** Returns what the class and its superclasses were derived from. */
export function derivationsOf(target: RuleTarget): Derivation[] {
  return lineageOf(target).flatMap((owner) => declarationsOf(owner)?.derivations ?? []);
}

/** A rule on a getter or a method needs that member. */
export function copyMembers(from: Class, to: Class, has: (name: string) => boolean): void {
  for (const [name, member] of membersOf(from)) {
    if (has(name)) Object.defineProperty(to.prototype, name, member);
  }
}

/** A lookup needs the entity's table, and a rule for the whole row needs all of its columns. */
function needsTheRow({ spec, property, computed, inputs }: Rule, { has, isWhole }: Derivation): boolean {
  if (withParts(spec).some(({ judge }) => judge.type === 'lookup')) return true;
  return inputs === 'all' ? !isWhole && (property === undefined || computed) : !inputs.every(has);
}

function concerns({ property, inputs }: Rule, { has }: Derivation): boolean {
  return property === undefined ? inputs === 'all' || inputs.length === 0 || inputs.some(has) : has(property);
}

/**
 * Returns those rules of the original class that the derived one takes.
 *
 * @param isWritten the original is an entity, whose write runs the rules that cannot run here
 */
export function carriedRules(
  type: RuleTarget,
  derivation: Derivation,
  rules: readonly Rule[],
  isWritten: boolean,
): Rule[] {
  const { from, knows } = derivation;
  const own = rules.filter(({ source }) => source !== CLASS_VALIDATOR);
  if (isWritten) return own.filter((rule) => concerns(rule, derivation) && !needsTheRow(rule, derivation));
  const unseen = knows && own.find(({ property }) => property !== undefined && !knows(property));
  if (!unseen) return own.filter((rule) => concerns(rule, derivation));
  throw new ConstraintDefinitionError(
    'LOST_RULES',
    `${nameOf(type)}: Nest's helper cannot carry the rules of ${placeOf(from, unseen.property)}, which has no decorator. ` +
      "Import PartialType, PickType, OmitType and IntersectionType from 'typeorm-constraints/nestjs'.",
  );
}
