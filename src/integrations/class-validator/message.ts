import type { ValidationArguments } from 'class-validator';
import type { Metadata } from './metadata';

export const HIDDEN = '…';

/** Returns a stand-in that a message function can measure and compare by size, but not print. */
function masked(value: unknown, inList = false): unknown {
  if (Array.isArray(value) && !inList) return value.map((element) => masked(element, true));
  const isPrintable = ['string', 'number', 'bigint'].includes(typeof value) || Array.isArray(value);
  if (!value || !(isPrintable || value instanceof Date)) return value;
  const box = (Array.isArray(value) ? [...value] : value instanceof Date ? new Date(value) : Object(value)) as object;
  return Object.defineProperties(box, {
    [Symbol.toPrimitive]: { value: (hint: string) => (hint === 'number' ? Number(value) : HIDDEN) },
    toString: { value: () => HIDDEN },
    toJSON: { value: () => HIDDEN },
  });
}

/** A violation's path names the property, so its message starts after that subject. */
function withoutSubject(text: string, property: string): string {
  const general = text.startsWith(`${property} `) ? text.slice(property.length + 1) : text;
  return general
    .replace(/^(?:nested property )?\$(?:property|value) /, '')
    .replace(/^each value in (?:nested property )?\$property /, 'each value ')
    .replace(/^each value in (?:All )?\$property's /, `each value's `)
    .replace(/\$property's /g, '');
}

function textOf(message: Metadata['message'] | undefined, args: ValidationArguments): string | undefined {
  const text: unknown = typeof message === 'function' ? message({ ...args, value: masked(args.value) }) : message;
  return typeof text === 'string' && text !== '' ? text : undefined;
}

/** Fills in one pass, so a constraint's text is never read as a token. */
function fill(text: string, args: ValidationArguments, subject: string): string {
  return text.replace(/\$(?:constraint(\d+)|value|property|target)/g, (token, place) => {
    if (token === '$value') return HIDDEN;
    if (token === '$property') return subject;
    if (token === '$target') return args.targetName;
    if (!(place - 1 in (args.constraints ?? []))) return token;
    const constraint: unknown = args.constraints[place - 1];
    if (Array.isArray(constraint)) return constraint.join(', ');
    return String(typeof constraint === 'symbol' ? constraint.description : constraint);
  });
}

export function renderMessage(message: Metadata['message'] | undefined, args: ValidationArguments): string {
  const text = textOf(message, args);
  return text === undefined ? 'is not valid' : fill(withoutSubject(text, args.property), args, 'the value');
}

/** Returns the message as class-validator words it, with the property's name. */
export function renderSentence(message: Metadata['message'] | undefined, args: ValidationArguments): string {
  return fill(textOf(message, args) ?? '', args, args.property);
}

export function argumentsOf(
  metadata: Metadata,
  targetName: string,
  object: object,
  value: unknown,
): ValidationArguments {
  return { targetName, property: metadata.propertyName, object, value, constraints: metadata.constraints };
}
