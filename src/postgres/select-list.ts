import type { ResultRow } from '../database/connection';
import type { RawRow, Selection } from '../database/rows';
import { pgColumn } from './column';
import type { PgColumn } from './column';
import { precisionOf } from './fit';
import { quote } from './sql';
import { parsesLosslessly, toText } from './value-text';

/** Adds in `numeric`, which cannot overflow, and rounds as the column will. */
function incrementSql(name: string, increment: string, column: PgColumn | undefined): string {
  if (!column || !/^(int[248]|numeric)$/.test(column.type)) return `${name} ${increment}`;
  const scale = column.type === 'numeric' ? precisionOf(column)?.scale : 0;
  const sum = `CAST(${name} AS numeric) ${increment}`;
  const rounded = scale === undefined ? sum : `round(${sum}, ${scale})`;
  return column.type === 'int2' || column.type === 'int4' ? `CAST(${rounded} AS float8)` : rounded;
}

/** The names under which a column comes back. They are made once, since a new string is slow as a key. */
type Place = Readonly<Record<'value' | 'incremented' | 'text', string>>;

const placeAt = (at: number): Place => ({ value: `#v${at}`, incremented: `#s${at}`, text: `#t${at}` });

/** No row has these. */
const NOWHERE = placeAt(-1);

class SelectedRow implements RawRow {
  private readonly places: ReadonlyMap<string, Place>;
  private readonly row: ResultRow;

  constructor(places: ReadonlyMap<string, Place>, row: ResultRow) {
    this.places = places;
    this.row = row;
  }

  value(column: string): unknown {
    return this.row[(this.places.get(column) ?? NOWHERE).value];
  }

  incremented(column: string): unknown {
    return this.row[(this.places.get(column) ?? NOWHERE).incremented];
  }

  text(column: string): string | null {
    const { text, value } = this.places.get(column) ?? NOWHERE;
    return toText(this.row[text] ?? this.row[value]);
  }
}

/** How the rows of one table are selected, and where each column lands in the result. */
export class SelectList {
  readonly sql: string;
  private readonly places = new Map<string, Place>();

  /** @param escape quotes a name, as the database at hand does */
  constructor({ table, columns }: Selection, escape = quote) {
    const list: string[] = [];
    for (const { name: column, isSpatial, increment, compute } of columns) {
      const [place, name] = [placeAt(this.places.size), escape(column)];
      if (compute) {
        this.places.set(column, place);
        list.push(`(${compute(escape(table.name))}) AS ${escape(place.value)}`);
        continue;
      }
      const live = table.isLive ? pgColumn({ table }, column) : undefined;
      if (table.isLive && !live) continue;
      this.places.set(column, place);
      list.push(`${live && isSpatial ? `ST_AsGeoJSON(${name})::json` : name} AS ${escape(place.value)}`);
      if (live && !parsesLosslessly(live)) list.push(`CAST(${name} AS text) AS ${escape(place.text)}`);
      if (increment) list.push(`${incrementSql(name, increment, live)} AS ${escape(place.incremented)}`);
    }
    this.sql = list.join(', ');
  }

  read(row: ResultRow): RawRow {
    return new SelectedRow(this.places, row);
  }
}
