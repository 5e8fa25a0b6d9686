import { InstanceChecker } from 'typeorm';
import { isObject } from '../../model/objects';
import { toPlainData } from '../../model/plain-data';
import type { Spec } from '../../model/spec';
import { nameOf, toTarget } from '../../model/target';

/** Writes a constraint's arguments much as they stand in the source. */

const DEEPEST = 6;
/** These belong to the question that a lookup asks, and are no arguments of the constraint. */
const INTERNAL = ['type', 'role', 'entity'];

export const sourceOf = (code: unknown): string => String(code).replace(/\s+/g, ' ');

const keyText = (key: string): string => (/^[\w$]+$/.test(key) ? key : JSON.stringify(key));

function entriesText(fields: object, depth: number): string[] {
  return Object.entries(fields)
    .filter(([, value]) => value !== undefined && !(Array.isArray(value) && value.length === 0 && depth === 0))
    .map(([key, value]) => `${keyText(key)}: ${valueText(value, depth + 1)}`);
}

function valueText(value: unknown, depth: number): string {
  if (typeof value === 'function') return sourceOf(value);
  if (typeof value === 'string') return JSON.stringify(value);
  if (!isObject(value)) return String(value);
  if (depth > DEEPEST) return '…';
  if (InstanceChecker.isFindOperator(value)) {
    const operand: unknown = value.child ?? (value.useParameter ? value.value : undefined);
    const name = value.type[0].toUpperCase() + value.type.slice(1);
    return `${name}(${operand === undefined ? '' : valueText(operand, depth + 1)})`;
  }
  if (Array.isArray(value)) return `[${value.map((each) => valueText(each, depth + 1)).join(', ')}]`;
  if (Object.prototype.toString.call(value) === '[object RegExp]') return String(value);
  if (typeof value.toJSON === 'function' || Symbol.iterator in value) return valueText(toPlainData(value), depth + 1);
  const entries = entriesText(value, depth);
  return entries.length === 0 ? '{}' : `{ ${entries.join(', ')} }`;
}

export function partsOf({ judge }: Spec): readonly Spec[] | undefined {
  if (judge.type === 'each') return [...judge.keys, ...judge.parts];
  return judge.type === 'composition' ? judge.parts : undefined;
}

const optionsOfLookup = ({ judge }: Spec): Record<string, unknown> =>
  judge.type === 'lookup' && isObject(judge.question) ? judge.question : {};

/** Gives the name of the entity that a lookup searches, if it names one. */
export function targetNameOf(spec: Spec): string | undefined {
  const { entity } = optionsOfLookup(spec);
  const target = typeof entity === 'function' ? toTarget(entity()) : undefined;
  return target === undefined ? undefined : nameOf(target);
}

export function whereTextOf(spec: Spec): string | undefined {
  const { where } = optionsOfLookup(spec);
  return where === undefined ? undefined : valueText(where, 1);
}

const DEFAULTS = new Map<string, Readonly<Record<string, unknown>>>([
  ['Min', { inclusive: true }],
  ['Max', { inclusive: true }],
  ['GreaterThanProperty', { inclusive: false }],
  ['LessThanProperty', { inclusive: false }],
  ['Pattern', { flags: '' }],
]);

/** The parameters hold what a message may need, which is more than the user wrote. */
const withoutDefaults = ({ code, params }: Spec): object =>
  Object.fromEntries(Object.entries(params).filter(([name, value]) => DEFAULTS.get(code)?.[name] !== value));

/** Gives what stands between the brackets, such as `User, where: { active: true }`. */
export function argumentsOf(spec: Spec): string {
  const { judge, options, params } = spec;
  // A rule on several properties is reported at its first property, unless it names another.
  const path = spec.path === [params.from ?? params.scope ?? params.properties].flat()[0] ? undefined : spec.path;
  const own = Object.entries(optionsOfLookup(spec)).filter(([name]) => !INTERNAL.includes(name));
  const parts = judge.type === 'each' || judge.type === 'composition' ? judge.parts : [];
  return [
    targetNameOf(spec),
    ...entriesText({ ...withoutDefaults(spec), ...Object.fromEntries(own), code: options.code, path }, 0),
    judge.type === 'composition' && judge.mode !== 'all'
      ? `${judge.mode} of [${parts.map(textOf).join(', ')}]`
      : parts.map(textOf).join(', '),
    judge.type === 'each' && judge.keys.length > 0 && `keys: [${judge.keys.map(textOf).join(', ')}]`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function textOf(spec: Spec): string {
  const inner = argumentsOf(spec);
  return inner ? `${spec.code}(${inner})` : spec.code;
}
