import type { ValidationError } from 'class-validator';
import type { ConstraintViolationError, Segment, Violation } from '../../core';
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
  /** This is its place among its siblings: an index, or that of its property's first decorator. */
  readonly rank: number;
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

type DecoratorsOf = (object: unknown) => readonly Metadata[];

const LAST = Number.MAX_SAFE_INTEGER;
const byRank = (a: { rank: number }, b: { rank: number }): number => a.rank - b.rank;

function entryOf(violation: Violation, decoratorsOf: DecoratorsOf): Entry {
  const { code, message, segments, object } = violation;
  const property = segments.findLast((segment) => typeof segment === 'string');
  const type = object ? classOf(object) : undefined;
  for (const [rank, metadata] of decoratorsOf(object).entries()) {
    const sentence = metadata.propertyName === property ? sentenceBy(metadata, type?.name ?? '', violation) : undefined;
    if (sentence !== undefined) return { code, sentence, rank: metadata.type === 'isDefined' ? -1 : rank };
  }
  return { code, sentence: property === undefined ? message : `${property} ${message}`, rank: LAST };
}

function branchFor(violation: Violation, root: Branch, decoratorsOf: DecoratorsOf): Branch {
  const childOf = (parent: Branch, key: Segment, rank: number): Branch =>
    remember(parent.children, String(key), () => ({ rank: rank < 0 ? LAST : rank, entries: [], children: new Map() }));
  const { index, segments } = violation;
  let branch = index === undefined ? root : childOf(root, index, index);
  let holder = violation.root;
  for (const segment of segments) {
    const rank =
      typeof segment === 'number' ? segment : decoratorsOf(holder).findIndex((it) => it.propertyName === segment);
    branch = childOf(branch, segment, rank);
    // A getter might load a lazy relation.
    holder = Object.getOwnPropertyDescriptor(Object(holder), segment)?.value;
  }
  return branch === root ? childOf(root, '', LAST) : branch;
}

function errorsOf({ children }: Branch): ValidationError[] {
  return [...children]
    .sort(([, a], [, b]) => byRank(a, b))
    .map(([property, branch]) => {
      const entries = branch.entries.toSorted(byRank);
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
  const known = new Map<object, Metadata[]>();
  const decoratorsOf: DecoratorsOf = (object) => {
    const type = classOf(Object(object) as object);
    return type ? remember(known, type, () => metadataInOrderOf(type)) : [];
  };
  const root: Branch = { rank: 0, entries: [], children: new Map() };
  for (const violation of violations as Violation[]) {
    branchFor(violation, root, decoratorsOf).entries.push(entryOf(violation, decoratorsOf));
  }
  return errorsOf(root);
}
