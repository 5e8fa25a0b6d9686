import { readDate, readTimeOfDay } from '../../constraints/calendar';
import type { Moment } from '../../constraints/calendar';
import { timeOf } from '../../constraints/values';
import type { Column } from '../../database/table';

const MOST_PLACES = 6;
const DAY = 86_400_000;
/** PostgreSQL counts from here, and rounds a half away from it. */
const EPOCH = Date.UTC(2000, 0, 1);
const OFFSET = /(?:Z|[+-][\d:]+)$/i;

/** Gives the start of the rounded second, and the microseconds after it. */
function roundSeconds({ shown, finer }: Moment, places: number, isHalfUp: boolean): [number, number] {
  const second = Math.floor(shown / 1000) * 1000;
  const unit = 10 ** (MOST_PLACES - places);
  const units = ((shown - second) * 1000 + Math.round(Number(`0.${finer}0`) * 1000)) / unit;
  const micros = (isHalfUp ? Math.round(units) : Math.ceil(units - 0.5)) * unit;
  return micros < 1e6 ? [second, micros] : [second + 1000, 0];
}

function spell([second, micros]: [number, number], given: string, { offset }: Moment): string {
  const fraction = `.${String(micros).padStart(MOST_PLACES, '0')}`.replace(/\.?0*$/, '');
  const zone = offset === undefined ? '' : (OFFSET.exec(given)?.[0] ?? '');
  return new Date(second).toISOString().slice(0, 19) + fraction + zone;
}

/** pg sends a Date in the time zone of the process. */
function toDay(value: unknown): unknown {
  if (typeof value === 'string') return value.length > 10 && readDate(value) ? value.slice(0, 10) : value;
  const time = timeOf(value);
  if (Number.isNaN(time)) return value;
  const shown = new Date(time - (value as Date).getTimezoneOffset() * 60_000);
  return shown.getUTCFullYear() >= 1 && shown.getUTCFullYear() <= 9999 ? shown.toISOString().slice(0, 10) : value;
}

function toTimeOfDay(value: unknown, places: number): unknown {
  const moment = readTimeOfDay(value);
  if (!moment) return value;
  const rounded = roundSeconds(moment, places, true);
  const text = spell(rounded, value as string, moment).slice(11);
  return rounded[0] === DAY ? `24${text.slice(2)}` : text;
}

function toInstant(value: unknown, places: number): unknown {
  const isText = typeof value === 'string';
  const moment = isText || places < 3 ? readDate(value) : undefined;
  if (!moment?.hasClock) return value;
  const rounded = roundSeconds(moment, places, moment.shown - (moment.offset ?? 0) >= EPOCH);
  return isText ? spell(rounded, value, moment) : new Date(rounded[0] + rounded[1] / 1000);
}

/** Gives what a column of dates or times keeps of a parameter. One that cannot be read is given back as it is. */
export function roundTime(value: unknown, column: Pick<Column, 'holds' | 'secondPlaces'>): unknown {
  if (Array.isArray(value)) return value.map((item) => roundTime(item, column));
  const { holds, secondPlaces = MOST_PLACES } = column;
  if (holds === 'date') return toDay(value);
  if (holds === 'time') return toTimeOfDay(value, secondPlaces);
  return holds === 'timestamp' ? toInstant(value, secondPlaces) : value;
}
