import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { SOME_TEXT } from '../model/json-form';
import type { ConstraintOptions, Judge, Validate } from '../model/spec';
import { builtIn } from './built-in';
import { compareToNow, whyNoDate, zoneOf } from './calendar';

interface TimeOptions<O = Fields> extends ConstraintOptions<O> {
  /** This is an IANA name, for strings with no offset: it decides which day is today. The default is `'UTC'`. */
  readonly timeZone?: string;
}

function timed(
  kind: object,
  code: string,
  options: object,
  passes: (ahead: number) => boolean,
): Constraint<Date | string> {
  const { timeZone = 'UTC' }: TimeOptions = { ...options };
  const zone = zoneOf(timeZone);
  demand(code, zone, `"timeZone" must be an IANA name, such as 'Europe/Berlin'.`);
  const validate: Validate = (value, ctx) => passes(compareToNow(value, ctx.now().getTime(), zone));
  const judge: Judge = { type: 'function', validate, stateless: true };
  return builtIn(kind, code, options, judge, {
    params: { timeZone },
    own: ['timeZone'],
    json: SOME_TEXT,
    unreadable: whyNoDate,
  });
}

/**
 * The Date or ISO string is before now. A date with no time is before today.
 *
 * @example
 * \@Column('date') \@Past() bornOn!: string;
 */
export function Past<O extends object = Fields>(options: TimeOptions<O> = {}): Constraint<Date | string> {
  checkCall('Past', options, arguments.length);
  return timed(Past, 'Past', options, (ahead) => ahead < 0);
}

/**
 * The Date or ISO string is not after now. A date with no time may be today.
 *
 * @example
 * \@Column('timestamptz') \@PastOrPresent() paidAt!: Date;
 */
export function PastOrPresent<O extends object = Fields>(options: TimeOptions<O> = {}): Constraint<Date | string> {
  checkCall('PastOrPresent', options, arguments.length);
  return timed(PastOrPresent, 'PastOrPresent', options, (ahead) => ahead <= 0);
}

/**
 * The Date or ISO string is after now. A date with no time is after today.
 *
 * @example
 * \@Column('timestamptz') \@Future({ groups: [Create] }) startsAt!: Date;
 */
export function Future<O extends object = Fields>(options: TimeOptions<O> = {}): Constraint<Date | string> {
  checkCall('Future', options, arguments.length);
  return timed(Future, 'Future', options, (ahead) => ahead > 0);
}

/**
 * The Date or ISO string is not before now. A date with no time may be today.
 *
 * @example
 * \@Column('date') \@FutureOrPresent({ groups: [Create], timeZone: 'Europe/Berlin' }) dueOn!: string;
 */
export function FutureOrPresent<O extends object = Fields>(options: TimeOptions<O> = {}): Constraint<Date | string> {
  checkCall('FutureOrPresent', options, arguments.length);
  return timed(FutureOrPresent, 'FutureOrPresent', options, (ahead) => ahead >= 0);
}
