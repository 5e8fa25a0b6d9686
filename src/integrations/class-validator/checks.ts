import type { ValidationArguments } from 'class-validator';
import { defineConstraint } from '../../core';
import type { AnyConstraint, ConstraintContext } from '../../core';
import { isCollection, isThenable } from '../values';
import { argumentsOf, renderMessage } from './message';
import { implementationsOf, mistake } from './metadata';
import type { Implementation, Metadata } from './metadata';
import type { Property } from './property';

type Result = boolean | Promise<boolean>;

/** A patch gives a built-in only its own property, and a validator of the user's can have a built-in's name. */
function withoutObject(metadata: Metadata, args: ValidationArguments): ValidationArguments {
  const get = (): never => {
    const problem = `the validator "${metadata.name}" reads the object, but has the name of one of class-validator's own, which do not. Rename it.`;
    throw mistake('INVALID_VALIDATOR', metadata, problem);
  };
  return Object.defineProperty({ ...args }, 'object', { get, enumerable: false });
}

function constraintFor(property: Property, metadata: Metadata, implementation: Implementation): AnyConstraint {
  const readsOthers = property.readsOthers(metadata);
  const awaits = property.ofType('promiseValidation').length > 0;

  function judge(value: unknown, ctx: ConstraintContext, held: unknown): Result {
    if (!property.counts(metadata, ctx) || !property.meetsConditions(value, ctx, held)) return true;
    if (metadata.validateIf && !metadata.validateIf(ctx.object, value)) return true;
    const { instance } = implementation;
    if (typeof instance?.validate !== 'function') {
      const problem = `class-validator's container gave no ${implementation.target.name}. Register it, or pass { fallback: true } to useContainer.`;
      throw mistake('INVALID_VALIDATOR', metadata, problem);
    }
    const args = argumentsOf(metadata, property.type.name, ctx.object, value);
    const shown = readsOthers ? args : withoutObject(metadata, args);
    const values = metadata.each && isCollection(value) ? [...value.values()] : [value];
    const results = values.map((one) => instance.validate(one, shown));

    const conclude = (settled: readonly unknown[]): boolean => {
      if (settled.every(Boolean)) return true;
      // As a parameter, the default message yields to a bundle. As a function, a text is not read as a template.
      if (metadata.message) {
        const text = renderMessage(metadata.message, args);
        ctx.report({ message: () => text });
      } else {
        ctx.report({ params: { defaultMessage: renderMessage(instance.defaultMessage?.bind(instance), args) } });
      }
      return false;
    };
    return results.some(isThenable) ? Promise.all(results).then(conclude) : conclude(results);
  }

  const constraints: unknown[] = Array.isArray(metadata.constraints) ? metadata.constraints : [];
  return defineConstraint({
    code: implementation.name || metadata.type,
    message: '{defaultMessage}',
    defaults: Object.fromEntries(constraints.map((constraint, index) => [`constraint${index + 1}`, constraint])),
    nulls: true,
    reads: readsOthers ? 'object' : 'value',
    validate: (value, ctx) =>
      awaits && isThenable(value) ? value.then((given) => judge(given, ctx, value)) : judge(value, ctx, value),
  })({ groups: property.groupsOf(metadata), payload: metadata.context });
}

/** Returns the constraints that stand for one validating decorator. */
export function checksFor(property: Property, metadata: Metadata): AnyConstraint[] {
  return implementationsOf(metadata).map((implementation) => constraintFor(property, metadata, implementation));
}
