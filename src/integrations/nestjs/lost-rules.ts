import { ValidationPipe } from '@nestjs/common';
import { ConstraintDefinitionError } from '../../core';
import { derivationsOf, lineageOf, remember } from '../../internal';
import type { Class } from '../values';
import type { Declarations } from './declarations';
import { validatorEntriesOf, validatorStorage } from './other-metadata';

/** These functions find the rules that a DTO seems to have, and that the pipe would not run. */

export const USE_OUR_HELPERS =
  "Import PartialType, PickType, OmitType and IntersectionType from 'typeorm-constraints/nestjs'.";
export const USE_THE_BRIDGE =
  "Add sources: [classValidatorRules()] to ValidationModule's options, from 'typeorm-constraints/class-validator'.";

export function isNestsPipe(entry: unknown): boolean {
  return entry === ValidationPipe || (typeof entry === 'function' ? entry.prototype : entry) instanceof ValidationPipe;
}

/** Returns whether one of Nest's helpers made the class or a superclass, without saying from what. */
export function hasUnknownOrigin(type: Class): boolean {
  // Nothing else marks such a class. All of Nest's packages call this function in its constructor.
  const isNests = (owner: Class): boolean => /\binheritPropertyInitializers\b/.test(String(owner));
  const derivations = derivationsOf(type);
  if (derivations.length > 0) return derivations.some(({ from }) => hasUnknownOrigin(from));
  return (lineageOf(type) as Class[]).some(isNests);
}

function unbridgedIn(type: Class): string | undefined {
  const entry = validatorEntriesOf(type).find(
    (each) => each.type !== 'conditionalValidation' && each.type !== 'whitelistValidation',
  );
  return entry && `${type.name}.${entry.propertyName}`;
}

interface Losses {
  /** This class came from one of Nest's helpers, which carry nothing without class-validator. */
  readonly emptied: Class | undefined;
  /** This property has a decorator of class-validator's, and there is no bridge. */
  readonly unbridged: string | undefined;
}

const known = new WeakMap<Declarations, WeakMap<Class, Losses>>();

function lossesOf(type: Class, declarations: Declarations): Losses {
  const byClass = remember(known, declarations, () => new WeakMap<Class, Losses>());
  return remember(byClass, type, () => {
    const reached = [...declarations.reachedFrom(type)];
    return {
      emptied: validatorStorage() ? undefined : reached.find(hasUnknownOrigin),
      unbridged: declarations.isBridged ? undefined : reached.map(unbridgedIn).find(Boolean),
    };
  });
}

/**
 * Throws where rules are sure to be lost, and returns a warning where they may be.
 *
 * @param others the parameter's other pipes. Nest's own runs class-validator's decorators, and one of the user's may
 */
export function demandNoLostRules(
  place: string,
  type: Class,
  declarations: Declarations,
  others: readonly unknown[],
): string | undefined {
  const { emptied, unbridged } = lossesOf(type, declarations);
  if (emptied) {
    const problem = `${emptied.name} was made by one of Nest's helpers, which carry rules only where class-validator is installed.`;
    const fix = `${USE_OUR_HELPERS} For GraphQL's helpers, install class-validator.`;
    throw new ConstraintDefinitionError('LOST_RULES', `${place}: ${problem} ${fix}`);
  }
  if (!unbridged || others.some(isNestsPipe)) return undefined;
  const problem = `${unbridged} has a decorator of class-validator's, which`;
  if (others.length > 0) return `${problem} ConstraintsPipe does not run. ${USE_THE_BRIDGE}`;
  throw new ConstraintDefinitionError('LOST_RULES', `${place}: ${problem} nothing would run. ${USE_THE_BRIDGE}`);
}
