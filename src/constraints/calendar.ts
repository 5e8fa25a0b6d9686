import { timeOf } from './values';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

const CLOCK = String.raw`([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?`;
/** PostgreSQL prints seconds in the offset of an old date. */
const OFFSET = String.raw`[Zz]|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d(?::[0-5]\d)?)?`;
/** A space may stand for the `T`, as RFC 3339 allows and as PostgreSQL prints it. */
export const ISO_DATE = new RegExp(String.raw`^(\d{4})-(\d\d)-(\d\d)(?:[Tt ]${CLOCK}(${OFFSET})?)?$`);
const TIME_OF_DAY = new RegExp(`^${CLOCK}(${OFFSET})?$`);
const END_OF_DAY = /^24:00(?::00)?$/;

/** A zone says how many milliseconds a time zone is ahead of UTC at an instant. */
export type Zone = (instant: number) => number;

/** A moment is a date or a time as it is written. */
export interface Moment {
  /** These are the milliseconds that the calendar and the clock show, counted as if in UTC. */
  readonly shown: number;
  /** These digits follow the milliseconds. */
  readonly finer: string;
  /** It is `undefined` where the text gives none. */
  readonly offset: number | undefined;
  readonly hasClock: boolean;
}

/** Reads `+05:30`, `-0800` or `GMT+00:19:32`. With no digits, as in `Z`, it is 0. */
function parseOffset(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /([+−-])(\d\d):?(\d\d)?:?(\d\d)?$/.exec(text) ?? [];
  return (sign === '+' ? 1 : -1) * ((Number(hours) * 60 + Number(minutes)) * MINUTE + Number(seconds) * 1000);
}

/** Returns `undefined` for a name that is no time zone. */
export function zoneOf(timeZone: string): Zone | undefined {
  if (timeZone === 'UTC') return () => 0;
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    // Intl is slow, and all the values of a call share one instant.
    let last = { instant: NaN, offset: 0 };
    return (instant) => {
      if (instant !== last.instant) last = { instant, offset: parseOffset(format.format(instant)) };
      return last.offset;
    };
  } catch {
    return undefined;
  }
}

/** `Date.parse` would not do: it takes 30 February, and reads a time with no offset in the zone of the process. */
function midnightOf(year: number, month: number, day: number): number {
  const date = new Date(0);
  const time = date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 ? time : NaN;
}

function momentAt(midnight: number, clock: readonly (string | undefined)[]): Moment {
  const [hours, minutes, seconds = '0', fraction = '', offset] = clock;
  const milliseconds = Number(seconds + fraction.slice(0, 3).padEnd(3, '0'));
  return {
    shown: midnight + (Number(hours ?? 0) * 60 + Number(minutes ?? 0)) * MINUTE + milliseconds,
    finer: fraction.slice(3),
    offset: offset === undefined ? undefined : parseOffset(offset),
    hasClock: hours !== undefined,
  };
}

/** Reads a valid Date, or an ISO 8601 date that is on the calendar, with or without a time. */
export function readDate(value: unknown): Moment | undefined {
  if (typeof value !== 'string') {
    const shown = timeOf(value);
    return Number.isNaN(shown) ? undefined : { shown, finer: '', offset: 0, hasClock: true };
  }
  const match = ISO_DATE.exec(value);
  const midnight = match ? midnightOf(Number(match[1]), Number(match[2]), Number(match[3])) : NaN;
  return match && !Number.isNaN(midnight) ? momentAt(midnight, match.slice(4)) : undefined;
}

/** Reads what a `time` column holds, such as `09:30`. */
export function readTimeOfDay(value: unknown): Moment | undefined {
  if (typeof value !== 'string') return undefined;
  if (END_OF_DAY.test(value)) return momentAt(DAY, ['00', '00']);
  const match = TIME_OF_DAY.exec(value);
  return match ? momentAt(0, match.slice(1)) : undefined;
}

/** This takes the spellings that a lenient parser does, which then carries a day or an hour too many into the next. */
const YEAR_FIRST = /^\s*(\d{4})([-/]|(?=\d{4}))(\d\d?)\2(\d\d?)(?!\d)(?:[Tt ](\d\d?):(\d\d?)(?::(\d\d?))?)?/;

/** The text starts like an ISO date, but no such day, or no such time of it, exists. */
export function isOffCalendar(text: string): boolean {
  const match = YEAR_FIRST.exec(text);
  if (!match) return false;
  const [, year, , month, day, hours, minutes, seconds] = Array.from(match, (part) => Number(part ?? 0));
  const isOnClock = hours < 24 ? minutes < 60 && seconds <= 60 : hours === 24 && minutes + seconds === 0;
  return !isOnClock || Number.isNaN(midnightOf(year, month, day));
}

/** Returns the key of the message that says why the value is no date, or `undefined` if it is one. */
export function whyNoDate(value: unknown): string | undefined {
  if (readDate(value)) return undefined;
  return typeof value === 'string' && isOffCalendar(value) ? 'Unreadable.calendar' : 'Unreadable.date';
}

/** The result is negative, zero or positive, as `a` is before, at or after `b`. */
export function compareMoments(a: Moment, b: Moment, zone: Zone): number {
  // Two readings of one clock need no zone, and keep their order when the clock is put forward.
  const instantOf = ({ shown, offset }: Moment): number =>
    a.offset === b.offset ? shown : shown - (offset ?? zone(shown - zone(shown)));
  const length = Math.max(a.finer.length, b.finer.length);
  const [first, second] = [a.finer.padEnd(length, '0'), b.finer.padEnd(length, '0')];
  return instantOf(a) - instantOf(b) || (first === second ? 0 : first > second ? 1 : -1);
}

/**
 * The result is negative, zero or positive, as the value is past, present or future. It is NaN if the value is no Date
 * or ISO 8601 string.
 */
export function compareToNow(value: unknown, now: number, zone: Zone): number {
  if (typeof value !== 'string') return timeOf(value) - now;
  const moment = readDate(value);
  if (!moment) return NaN;
  if (!moment.hasClock) return moment.shown / DAY - Math.floor((now + zone(now)) / DAY);
  const ahead = moment.shown - (moment.offset ?? zone(now)) - now;
  return ahead === 0 && /[1-9]/.test(moment.finer) ? 1 : ahead;
}
