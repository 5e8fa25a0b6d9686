import type { Message } from '../../model/context';
import { demand } from '../../model/definition-error';
import { isFunction, isRecord } from '../../model/objects';
import { checkOptions, checkValues, withoutUndefined } from '../../model/options';
import type { Expectations } from '../../model/options';

/** The words for one constraint's violation. What is left out stays as the library would have it. */
export interface Wording {
  /** The property that gets the violation, such as `'start'`. `''` is the row itself. */
  readonly path?: string;
  readonly code?: string;
  readonly message?: Message;
}

export type DatabaseErrors = Readonly<Record<string, Wording>>;

const PARTS: Expectations = {
  path: [(value) => typeof value === 'string', `the name of a property, such as 'start'`],
  code: [(value) => typeof value === 'string' && value !== '', 'a text'],
  message: [(value) => typeof value === 'string' || isFunction(value), 'a text or a function'],
};

export function readDatabaseErrors(given: DatabaseErrors = {}): ReadonlyMap<string, Wording> {
  const example = `{ bookings_no_overlap: { path: 'start', message: 'is taken' } }`;
  demand('installValidation', isRecord(given), `"databaseErrors" must be an object such as ${example}.`);
  for (const [name, wording] of Object.entries(given)) {
    const owner = `installValidation's databaseErrors.${name}`;
    demand(owner, isRecord(wording), `it must be an object, as in ${example}.`);
    demand(owner, Buffer.byteLength(name) <= 63, 'PostgreSQL cuts a name to 63 bytes. Give the name as it is stored.');
    checkOptions(owner, wording, Object.keys(PARTS));
    checkValues(owner, withoutUndefined(wording), PARTS);
  }
  return new Map(Object.entries(given));
}
