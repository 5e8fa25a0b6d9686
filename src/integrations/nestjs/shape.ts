import type { ConstraintDescription } from '../../core';
import type { Class } from '../values';

export type Scalar = NumberConstructor | BooleanConstructor | StringConstructor | DateConstructor;

/** A shape says what a value must look like. */
export interface Shape {
  /** This is a scalar, a class to build, or `Object` for anything. It is `undefined` where it is not known. */
  readonly element?: Class;
  /** This many arrays stand around each element. It is `undefined` where any number may. */
  readonly lists?: number;
  /** class-transformer has chosen the class of each object. */
  readonly byInstance?: boolean;
  /** class-validator's decorators say what is wrong with the value, so another type is no violation of its own. */
  readonly isLenient?: boolean;
}

export type ScalarName = 'number' | 'boolean' | 'string' | 'date';

export const SCALARS = new Map<unknown, ScalarName>([
  [Number, 'number'],
  [Boolean, 'boolean'],
  [String, 'string'],
  [Date, 'date'],
]);

/** Accepts a class that JSON can stand for, which `Date`, `Buffer`, `Map` and the other built-in ones are not. */
export function isDataClass(type: unknown): type is Class {
  if (typeof type !== 'function' || !type.prototype || (globalThis as Record<string, unknown>)[type.name] === type) {
    return false;
  }
  return !(Symbol.toStringTag in type.prototype);
}

/**
 * Returns the shape that `Number` or `[Line]` stands for, or `undefined` if it is neither a class nor a list of one.
 */
export function shapeOf(type: unknown): Shape | undefined {
  let [element, lists] = [type, 0];
  for (; Array.isArray(element) && element.length === 1; lists++) element = element[0];
  if (element === Object) return { element: Object, lists: lists || undefined };
  return SCALARS.has(element) || isDataClass(element) ? { element: element as Class, lists } : undefined;
}

/**
 * Returns what `emitDecoratorMetadata` says. It gives `Object` for a type that it cannot name, and no type of elements.
 */
export function emittedShape(type: unknown): Shape {
  if (type === Array) return { lists: 1 };
  return (type !== Object && shapeOf(type)) || {};
}

/** `Digits` is not among them: it is for the decimal strings that a number would round. */
const NUMBER_RULE = /^(?:IsNumber|Min|Max|Range|Integer|MultipleOf|(?:Positive|Negative)(?:OrZero)?)$/;
const BOOLEAN_RULES = ['IsBoolean', 'AssertTrue', 'AssertFalse'];

const wantsText = ({ constraint, params }: ConstraintDescription): boolean =>
  constraint === 'Digits' || constraint === 'IsString' || (constraint === 'IsNumber' && params.text === true);

function shapeOfValues(values: readonly unknown[]): Shape | undefined {
  const [element] = [...SCALARS].find(([, name]) => values.every((value) => typeof value === name)) ?? [];
  return element ? { element: element as Scalar, lists: 0 } : undefined;
}

function shapeOfRules(rules: readonly ConstraintDescription[]): Shape | undefined {
  if (rules.some(wantsText)) return undefined;
  for (const { constraint, params, mode, parts = [] } of rules) {
    if (NUMBER_RULE.test(constraint)) return shapeOf(Number);
    if (BOOLEAN_RULES.includes(constraint)) return shapeOf(Boolean);
    if (constraint === 'OneOf') return shapeOfValues(params.values as unknown[]);
    const inner = mode === 'any' || mode === 'none' ? undefined : shapeOfRules(parts);
    if (constraint === 'Each') return { element: inner?.element, lists: (inner?.lists ?? 0) + 1 };
    if (inner) return inner;
  }
  return rules.some(({ constraint }) => constraint === 'IsArray') ? { lists: 1 } : undefined;
}

/** Where no type is declared, the default value or else the rules tell what text should become. */
export function shapeForText(declared: Shape, rules: readonly ConstraintDescription[], initial?: unknown): Shape {
  if (declared.element || declared.byInstance) return declared;
  const implied = shapeOfValues([initial]) ?? shapeOfRules(rules) ?? (Array.isArray(initial) ? { lists: 1 } : {});
  return declared.lists && !implied.lists ? declared : { ...implied, isLenient: declared.isLenient };
}
