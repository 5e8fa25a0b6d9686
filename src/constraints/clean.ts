import { refuseConditions } from '../model/cleaner';
import type { Constraint } from '../model/constraint';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { isFunction } from '../model/objects';
import { inUse } from '../model/registry';
import type { ConstraintOptions } from '../model/spec';
import { builtIn } from './built-in';

/** With `beforeListeners`, a value that a listener sets is left as it is. */
type CleanerOptions = Pick<ConstraintOptions, 'message' | 'code' | 'payload' | 'beforeListeners'>;

type Text = string | readonly string[];

function cleaner<T>(
  kind: object,
  code: string,
  options: CleanerOptions,
  clean: (value: never) => unknown,
): Constraint<T> {
  const judge = { type: 'clean', clean: clean as (value: unknown) => unknown } as const;
  const constraint = builtIn<T>(kind, code, options, judge, { only: 'property' });
  refuseConditions(`@${code}`, options);
  inUse.cleaners = true;
  return constraint;
}

/** Any other value has no letters or spaces of its own, and is left for the rules to refuse. */
function onTexts(change: (text: string) => string): (value: unknown) => unknown {
  const one = (value: unknown): unknown => (typeof value === 'string' ? change(value) : value);
  return (value) => {
    if (!Array.isArray(value)) return one(value);
    const changed = value.map(one);
    return changed.every((item, at) => Object.is(item, value[at])) ? value : changed;
  };
}

/**
 * Removes white space from both ends of a text, or of each text in an array, before any rule sees it.
 *
 * @example
 * class User {
 *   \@Trim() \@Size({ min: 2 }) name!: string; // ' Ada ' is stored as 'Ada'
 * }
 */
export function Trim(options: CleanerOptions = {}): Constraint<Text> {
  checkCall('Trim', options, arguments.length);
  return cleaner(
    Trim,
    'Trim',
    options,
    onTexts((text) => text.trim()),
  );
}

/**
 * Puts a text, or each text in an array, in lower case before any rule sees it. The result is the same in every locale.
 *
 * @example
 * class User {
 *   \@Trim() \@LowerCase() \@Email() email!: string; // ' Ada@Example.com' is stored as 'ada@example.com'
 * }
 */
export function LowerCase(options: CleanerOptions = {}): Constraint<Text> {
  checkCall('LowerCase', options, arguments.length);
  return cleaner(
    LowerCase,
    'LowerCase',
    options,
    onTexts((text) => text.toLowerCase()),
  );
}

/**
 * Replaces a value with what your function returns, before any rule sees it. The function never gets `null` or
 * `undefined`. It must not change its argument, and must give a clean value back as it is.
 *
 * @example
 * class Account {
 *   \@Clean((iban: string) => iban.replaceAll(' ', '')) \@Iban() iban!: string;
 * }
 */
export function Clean<T = string>(clean: (value: T) => T | null, options: CleanerOptions = {}): Constraint<T> {
  checkCall('Clean', clean, arguments.length, 2);
  demand('Clean', isFunction(clean), 'it needs a function: Clean((value) => value.toUpperCase()).');
  return cleaner(Clean, 'Clean', options, clean);
}
