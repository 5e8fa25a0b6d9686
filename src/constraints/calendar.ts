import { timeOf } from './values';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

const CLOCK = String.raw`([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?`;
const OFFSET = String.raw`Z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d)?`;
const ISO = new RegExp(String.raw`^(\d{4})-(\d\d)-(\d\d)(?:T${CLOCK}(${OFFSET})?)?$`, 'i');

/** A zone says how many milliseconds a time zone is ahead of UTC at an instant. */
type Zone = (instant: number) => number;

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

/**
 * The result is negative, zero or positive, as the value is past, present or future. It is NaN if the value is no Date
 * or ISO 8601 string.
 */
export function compareToNow(value: unknown, now: number, zone: Zone): number {
  if (typeof value !== 'string') return timeOf(value) - now;
  const match = ISO.exec(value);
  if (!match) return NaN;
  const [, year, month, day, hours, minutes, seconds = '0', fraction = '', offset] = match;
  const midnight = midnightOf(Number(year), Number(month), Number(day));
  if (hours === undefined) return midnight / DAY - Math.floor((now + zone(now)) / DAY);

  const milliseconds = Number(seconds + fraction.slice(0, 3).padEnd(3, '0'));
  const onTheClock = midnight + (Number(hours) * 60 + Number(minutes)) * MINUTE + milliseconds;
  const ahead = onTheClock - (offset === undefined ? zone(now) : parseOffset(offset)) - now;
  return ahead === 0 && /[1-9]/.test(fraction.slice(3)) ? 1 : ahead;
}
