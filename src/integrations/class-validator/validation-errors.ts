import type { ValidationError } from 'class-validator';
import type { ConstraintViolationError, Violation } from '../../core';
import { classOf, remember } from '../../internal';
import { demand } from '../mistakes';
import { argumentsOf, renderMessage, renderSentence } from './message';
import { implementationsOf, metadataInOrderOf } from './metadata';
import type { Metadata } from './metadata';

const NESTED = 'nested property $property must be either object or array';

interface Entry {
  readonly code: string;
  readonly sentence: string;
  /** class-validator lists a property's messages in the order in which its decorators were applied. */
  readonly rank: number;
}

interface Branch {
  readonly entries: Entry[];
  readonly children: Map<string, Branch>;
}

/** Returns the decorator's own wording, if the violation is its own and no bundle has replaced that. */
function sentenceBy(metadata: Metadata, targetName: string, violation: Violation): string | undefined {
  const args = argumentsOf(metadata, targetName, violation.object as object, violation.value);
  const ifShown = (given: Metadata['message'] | undefined, whole = given): string | undefined =>
    renderMessage(given, args) === violation.message ? renderSentence(whole, args) : undefined;
  if (metadata.type === 'nestedValidation') {
    const whole = metadata.message || `${metadata.each ? 'each value in ' : ''}${NESTED}`;
    return violation.code === metadata.type ? ifShown(metadata.message, whole) : undefined;
  }
  if (!metadata.constraintCls) return undefined;
  const { instance } = implementationsOf(metadata).find(({ name }) => (name || metadata.type) === violation.code) ?? {};
  return instance && ifShown(metadata.message || instance.defaultMessage?.bind(instance));
}

function entryOf(violation: Violation): Entry {
  const { code, message, segments, object } = violation;
  const property = segments.findLast((segment) => typeof segment === 'string');
  const type = object ? classOf(object) : undefined;
  for (const [rank, metadata] of (type ? metadataInOrderOf(type) : []).entries()) {
    const sentence = metadata.propertyName === property ? sentenceBy(metadata, type?.name ?? '', violation) : undefined;
    if (sentence !== undefined) return { code, sentence, rank: metadata.type === 'isDefined' ? -1 : rank };
  }
  return { code, sentence: property === undefined ? message : `${property} ${message}`, rank: Number.MAX_SAFE_INTEGER };
}

function errorsOf({ children }: Branch): ValidationError[] {
  return [...children].map(([property, branch]) => {
    const entries = branch.entries.toSorted((a, b) => a.rank - b.rank);
    const constraints = Object.fromEntries(entries.map(({ code, sentence }) => [code, sentence]));
    return { property, children: errorsOf(branch), ...(entries.length > 0 && { constraints }) };
  });
}

/**
 * Returns the violations as class-validator's tree of errors, so that an `exceptionFactory` that was written for Nest's
 * `ValidationPipe` keeps working. Each message starts with the property's name, as class-validator's do. There is no
 * `value` and no `target`.
 *
 * @example
 * ValidationModule.forRoot({ format: (error) => exceptionFactory(toValidationErrors(error)) });
 */
export function toValidationErrors(refusal: ConstraintViolationError | readonly Violation[]): ValidationError[] {
  const violations: unknown = Array.isArray(refusal) ? refusal : (refusal as ConstraintViolationError)?.violations;
  const usage = 'it takes a ConstraintViolationError or a list of violations.';
  demand('toValidationErrors', Array.isArray(violations), usage);
  const newBranch = (): Branch => ({ entries: [], children: new Map() });
  const root = newBranch();
  for (const violation of violations as Violation[]) {
    const path = [...(violation.index === undefined ? [] : [violation.index]), ...violation.segments];
    let branch = root;
    for (const segment of path.length > 0 ? path : ['']) branch = remember(branch.children, String(segment), newBranch);
    branch.entries.push(entryOf(violation));
  }
  return errorsOf(root);
}
