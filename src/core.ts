export { composeConstraints, defineConstraint } from './constraints/custom';
export type { CompositionDefinition, ConstraintDefinition, ConstraintFactory } from './constraints/custom';
export type { Numeric } from './constraints/decimal';
export type { Sized } from './constraints/values';
export * from './constraints';

export type { CascadeDescription, ClassDescription, ConstraintDescription } from './engine/describe';
export { ConstraintViolationError, ValidationLimitError } from './engine/errors';
export type { MessageBundle } from './engine/messages';
export type { ValidateOptions, ValidatorOptions } from './engine/options';
export { toFieldErrors, toProblemDetails } from './engine/reports';
export type { ProblemDetails } from './engine/reports';
export type { Schema, SchemaResult } from './engine/schema/standard-schema';
export { createValidator } from './engine/engine-validator';
export type { Validator } from './engine/validator';
export { createViolation } from './engine/violation';
export type { Violation } from './engine/violation';

export type { ValidatedOptions } from './methods/options';
export { Returns } from './methods/returns';
export { Validated } from './methods/validated';

export type { Collection as Items } from './model/collection';
export type { Constraint, CrossFieldConstraint } from './model/constraint';
export type {
  ConstraintContext,
  ConstraintValidator,
  Fields,
  Message,
  Params,
  Segment,
  ValidationContext,
} from './model/context';
export { ConstraintDefinitionError } from './model/definition-error';
export { Commit, Create, Default, Remove, Update, Warning, defineGroup, defineSequence } from './model/group';
export type { Group, GroupOrSequence, Sequence, ValidateOnOptions } from './model/group';
export { DefaultSequence, ValidateOn } from './model/lifecycle';
export type { LifecycleGroups } from './model/lifecycle';
export type { ClassRules, RuleSource, RuleSourceContext } from './model/rule-source';
export type { RuleTarget } from './model/target';
export type { AnyConstraint, ConstraintOptions } from './model/spec';

export { mapClass } from './sources/map-class';
export { mapMetadata } from './sources/map-metadata';
