import { isOffCalendar } from '../../constraints/calendar';
import type { Column } from '../../database/table';

/** These are the keys of the messages that name the form which a kind of column expects. */
const EXPECTED: Readonly<Record<string, string | undefined>> = {
  text: 'ColumnType.character',
  integer: 'Unreadable.integer',
  number: 'Unreadable.number',
  boolean: 'IsBoolean',
  uuid: 'Uuid',
  date: 'Unreadable.date',
  timestamp: 'Unreadable.date',
  time: 'Unreadable.time',
  inet: 'IpAddress',
};

/** JSON spells a NUL or half a character as an escape, and `jsonb` refuses both. */
const UNSTORABLE_ESCAPE = /\\u(?:0000|d[89a-f])/i;

/** A timestamp column never sees such a text: TypeORM first turns 30 February into a Date in March. */
export function isCarriedOver(value: unknown, parameter: unknown): boolean {
  return typeof value === 'string' && parameter instanceof Date && isOffCalendar(value);
}

/**
 * Returns the key of the message that says why the column cannot read the value. A client reads it, so it names no type.
 *
 * @param text what is sent for the value, where that is known
 */
export function whyUnreadable({ holds, array }: Column, value: unknown, text = ''): string | undefined {
  if (text.includes('\0') || (holds === 'json' && UNSTORABLE_ESCAPE.test(text))) return 'ColumnType.character';
  if (array && !Array.isArray(value)) return 'IsArray';
  const key = EXPECTED[holds];
  return key === 'Unreadable.date' && typeof value === 'string' && isOffCalendar(value) ? 'Unreadable.calendar' : key;
}
