import type { ConstraintDescription } from '../../core';
import type { Class } from '../values';

export type Scalar = NumberConstructor | BooleanConstructor | StringConstructor;

/** A shape says what a value must look like. */
export interface Shape {
  /** This is a scalar, a class to build, or `Object` for anything. It is `undefined` where it is not known. */
  readonly element?: Class;
  /** This many arrays stand around each element. It is `undefined` where any number may. */
  readonly lists?: number;
}

export const SCALARS = new Map<unknown, 'number' | 'boolean' | 'string'>([
  [Number, 'number'],
  [Boolean, 'boolean'],
  [String, 'string'],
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
const NUMBER_RULES = ['Min', 'Max', 'Range', 'Integer', 'Positive', 'PositiveOrZero', 'Negative', 'NegativeOrZero'];

function shapeOfValues(values: readonly unknown[]): Shape | undefined {
  const [element] = [...SCALARS].find(([, name]) => values.every((value) => typeof value === name)) ?? [];
  return element ? { element: element as Scalar, lists: 0 } : undefined;
}

function shapeOfRules(rules: readonly ConstraintDescription[]): Shape | undefined {
  if (rules.some(({ constraint }) => constraint === 'Digits')) return undefined;
  for (const { constraint, params, mode, parts = [] } of rules) {
    if (NUMBER_RULES.includes(constraint)) return shapeOf(Number);
    if (constraint === 'AssertTrue' || constraint === 'AssertFalse') return shapeOf(Boolean);
    if (constraint === 'OneOf') return shapeOfValues(params.values as unknown[]);
    const inner = mode === 'any' || mode === 'none' ? undefined : shapeOfRules(parts);
    if (constraint === 'Each') return { element: inner?.element, lists: (inner?.lists ?? 0) + 1 };
    if (inner) return inner;
  }
  return undefined;
}

/** Where no type is declared, the default value or else the rules tell what text should become. */
export function shapeForText(declared: Shape, rules: readonly ConstraintDescription[], initial?: unknown): Shape {
  if (declared.element) return declared;
  const implied = shapeOfValues([initial]) ?? shapeOfRules(rules) ?? (Array.isArray(initial) ? { lists: 1 } : {});
  return declared.lists && !implied.lists ? declared : implied;
}
