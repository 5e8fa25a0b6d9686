import * as classValidator from 'class-validator';
import type { MetadataStorage } from 'class-validator';
import { ConstraintDefinitionError } from '../../core';
import type { Class } from '../values';

/** This is one use of a decorator. */
export type Metadata = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number];

/** This validates one use of a decorator. Reading `instance` asks class-validator's container. */
export type Implementation = ReturnType<MetadataStorage['getTargetValidatorConstraints']>[number];

/** class-validator exports the name of each of its own validators as a constant: `IS_EMAIL = 'isEmail'`. */
const BUILT_IN = new Set<unknown>(Object.values(classValidator).filter((value) => typeof value === 'string'));

export const isBuiltIn = ({ name }: Metadata): boolean => BUILT_IN.has(name);

/** Returns the decorators that class-validator would run for the class, in its order. */
export function metadataInOrderOf(type: Class): Metadata[] {
  return classValidator.getMetadataStorage().getTargetValidationMetadatas(type, '', false, false);
}

/**
 * Returns the decorators of the class itself, from the last that was applied: within a property, as they are written.
 */
export function metadataOf(type: Class): Metadata[] {
  return metadataInOrderOf(type)
    .filter((metadata) => metadata.target === type)
    .reverse();
}

/** Returns the class's decorators with the inherited ones, the most general first. */
export function allMetadataOf(type: Class): Metadata[] {
  const parent = (Object.getPrototypeOf(type.prototype) as object | null)?.constructor as Class | undefined;
  return [...(parent ? allMetadataOf(parent) : []), ...metadataOf(type)];
}

export function mistake(code: string, { target, propertyName }: Metadata, problem: string): ConstraintDefinitionError {
  return new ConstraintDefinitionError(code, `${(target as Class).name}.${propertyName}: ${problem}`);
}

export function implementationsOf(metadata: Metadata): Implementation[] {
  const found = classValidator.getMetadataStorage().getTargetValidatorConstraints(metadata.constraintCls);
  if (found.length > 0) return found;
  const name = metadata.constraintCls?.name ?? 'undefined, as a circular import gives';
  const problem = `@Validate has ${name}, which class-validator would skip. Give it a class with @ValidatorConstraint().`;
  throw mistake('INVALID_VALIDATOR', metadata, problem);
}
