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

class SelectedRow implements RawRow {
  private readonly places: ReadonlyMap<string, number>;
  private readonly row: ResultRow;

  constructor(places: ReadonlyMap<string, number>, row: ResultRow) {
    this.places = places;
    this.row = row;
  }

  value(column: string): unknown {
    return this.row[`#v${this.places.get(column)}`];
  }

  incremented(column: string): unknown {
    return this.row[`#s${this.places.get(column)}`];
  }

  text(column: string): string | null {
    return toText(this.row[`#t${this.places.get(column)}`] ?? this.value(column));
  }
}

/** How the rows of one table are selected, and where each column lands in the result. */
export class SelectList {
  readonly sql: string;
  private readonly places = new Map<string, number>();

  /** @param escape quotes a name, as the database at hand does */
  constructor({ table, columns }: Selection, escape = quote) {
    const list: string[] = [];
    for (const { name: column, isSpatial, increment, compute } of columns) {
      if (compute) {
        this.places.set(column, this.places.size);
        list.push(`(${compute(escape(table.name))}) AS ${escape(`#v${this.places.size - 1}`)}`);
        continue;
      }
      const live = table.isLive ? pgColumn({ table }, column) : undefined;
      if (table.isLive && !live) continue;
      const [place, name] = [this.places.size, escape(column)];
      this.places.set(column, place);
      list.push(`${live && isSpatial ? `ST_AsGeoJSON(${name})::json` : name} AS ${escape(`#v${place}`)}`);
      if (live && !parsesLosslessly(live)) list.push(`CAST(${name} AS text) AS "#t${place}"`);
      if (increment) list.push(`${incrementSql(name, increment, live)} AS ${escape(`#s${place}`)}`);
    }
    this.sql = list.join(', ');
  }

  read(row: ResultRow): RawRow {
    return new SelectedRow(this.places, row);
  }
}
