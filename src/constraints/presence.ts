import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { checkCall } from '../model/factory-call';
import { exactly, roughly } from '../model/json-form';
import { isPresent } from '../model/objects';
import type { ConstraintOptions } from '../model/spec';
import { builtIn, forText } from './built-in';
import { VISIBLE, hasVisible } from './invisible';
import { whyNoText } from './unreadable';
import { countOf } from './values';
import type { Sized } from './values';

/**
 * The value is neither `null` nor `undefined`.
 *
 * @example
 * \@NotNull() owner!: User;
 */
export function NotNull<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint {
  checkCall('NotNull', options, arguments.length);
  return builtIn(NotNull, 'NotNull', options, isPresent, { nulls: true, json: exactly(true) });
}

/**
 * The value is `null` or `undefined`.
 *
 * @example
 * \@Null({ groups: [Create] }) closedAt!: Date | null;
 */
export function Null<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint {
  checkCall('Null', options, arguments.length);
  return builtIn(Null, 'Null', options, (value) => value == null, { json: exactly(false) });
}

/**
 * The text, collection or buffer holds something. It fails on null. In a column of text, only a text passes.
 *
 * @example
 * \@NotEmpty() tags!: string[];
 */
export function NotEmpty<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<Sized> {
  checkCall('NotEmpty', options, arguments.length);
  const test = (value: unknown): boolean => (typeof value === 'string' ? value !== '' : countOf(value) > 0);
  const json = exactly({ type: ['string', 'array'], minLength: 1, minItems: 1 });
  return builtIn(NotEmpty, 'NotEmpty', options, test, {
    nulls: true,
    json,
    variant: (value) => (whyNoText(value) && Number.isNaN(countOf(value)) ? 'type' : undefined),
    forText: forText(test, { minLength: 1 }),
  });
}

/**
 * The text has a character that can be seen, so spaces and zero-width characters do not count. It fails on null.
 *
 * @example
 * \@Column() \@NotBlank() title!: string;
 */
export function NotBlank<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('NotBlank', options, arguments.length);
  const test = (value: unknown): boolean => typeof value === 'string' && hasVisible(value);
  // Many tools cannot read the exact pattern, which needs the flag `u`.
  const json = roughly({ type: 'string', pattern: '\\S' }, { type: 'string', pattern: VISIBLE.source });
  return builtIn(NotBlank, 'NotBlank', options, test, { nulls: true, json, unreadable: whyNoText });
}
