import type { EntityMetadata } from 'typeorm';
import type { Sent } from '../typeorm/forecast/course';
import { forecast } from '../typeorm/forecast/forecast';
import type { Forecast } from '../typeorm/forecast/forecast';
import { explain } from '../typeorm/inspect/explain';
import type { Explanation } from '../typeorm/inspect/explain';
import type { Session } from '../typeorm/session/session';

/** The terminal and the report describe the statements of a write in the same words. */

export type Description = Explanation & { statements: Forecast[] };

/** @param schema has read every table */
export async function describeEntities(schema: Session, entities: readonly EntityMetadata[]): Promise<Description[]> {
  const forecasts = await forecast(schema.installation, entities);
  return entities.map((metadata, at) => ({ ...explain(schema, metadata), statements: forecasts[at] }));
}

export const STATEMENTS_TITLE = 'for one valid row, outside a transaction';

/** These are the statements that validation adds. */
export const ADDED: Readonly<Partial<Record<Sent, string>>> = {
  read: 'reads stored rows that a rule needs',
  lock: 'takes advisory locks, so that writers of the same values take turns',
  lookup: 'asks the database what the rules need to know',
  custom: 'whatever your own database rules send',
};

/** Gives the meaning of each added statement that occurs. */
export function legendOf(forecasts: readonly Forecast[]): [name: string, meaning: string][] {
  const used = new Set<string>(forecasts.flatMap(({ statements }) => statements));
  return Object.entries(ADDED).filter(([name]) => used.has(name));
}

const MOST_NAMED = 3;

/** Tells which writes of its kind the entry stands for. It gives `''` if that is all of them. */
export function scopeOf(entry: Forecast, all: readonly Forecast[]): string {
  const { write, properties = [] } = entry;
  if (write === 'upsert') return `on ${properties.join(', ')}`;
  const same = all.filter((other) => other.write === write);
  // An increment is listed only for the columns that have rules.
  const isComplete = write !== 'increment' && same.at(-1) === entry;
  if (isComplete && same.length === 1) return '';
  return isComplete && properties.length > MOST_NAMED ? 'of any other property' : `of ${properties.join(', ')}`;
}

export const outcomeOf = ({ statements, error }: Forecast): string =>
  error === undefined ? statements.join(', ') : `fails with ${error}`;
