import type { EntityMetadata } from 'typeorm';
import { precisionOf } from '../../postgres/fit';
import type { Row } from '../../postgres/sql';
import type { Table } from '../../postgres/table';
import { parsesLosslessly } from '../../postgres/value-text';
import { copyValue } from '../entities/copy-value';
import { entityNamed, familyOf, rootOf, storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { textOfParameter } from '../entities/persist';
import type { Driver } from '../entities/persist';
import { SqlValue } from './draft';

/** How the rows of one table are selected, and where each column lands in the result. */
export class Selection {
  readonly driver: Driver;
  readonly metadata: EntityMetadata;
  readonly sql: string;
  readonly places = new Map<string, number>();

  /**
   * @param table absent on other databases than PostgreSQL
   * @param patch a column with a step in it is also selected as it will be
   */
  constructor(
    driver: Driver,
    metadata: EntityMetadata,
    table: Table | undefined,
    patch?: ReadonlyMap<string, unknown>,
  ) {
    this.driver = driver;
    this.metadata = rootOf(metadata);
    const list: string[] = [];
    for (const column of familyOf(this.metadata).flatMap(storedColumnsOf)) {
      const stored = table?.columns.get(column.databaseName);
      if (this.places.has(column.databaseName) || (table && !stored)) continue;
      const [place, name] = [this.places.size, driver.escape(column.databaseName)];
      this.places.set(column.databaseName, place);
      const spatial = stored && (driver.spatialTypes as unknown[]).includes(column.type);
      list.push(`${spatial ? `ST_AsGeoJSON(${name})::json` : name} AS ${driver.escape(`#v${place}`)}`);
      if (stored && !parsesLosslessly(stored)) list.push(`CAST(${name} AS text) AS "#t${place}"`);
      const value = patch?.get(column.databaseName);
      if (value instanceof SqlValue && value.step) {
        list.push(`${stepSql(name, value.step, stored)} AS ${driver.escape(`#s${place}`)}`);
      }
    }
    this.sql = list.join(', ');
  }
}

/** In `numeric`, which cannot overflow, and rounded as the column will round it. */
function stepSql(name: string, step: string, column: Parameters<typeof precisionOf>[0] | undefined): string {
  if (!column || !/^(int[248]|numeric)$/.test(column.type)) return `${name} ${step}`;
  const scale = column.type === 'numeric' ? precisionOf(column)?.scale : 0;
  const sum = `CAST(${name} AS numeric) ${step}`;
  const rounded = scale === undefined ? sum : `round(${sum}, ${scale})`;
  return column.type === 'int2' || column.type === 'int4' ? `CAST(${rounded} AS float8)` : rounded;
}

/** A row as the database has it. */
export class StoredRow {
  readonly row: Row;
  private readonly selection: Selection;
  private hydrated: Partial<Record<'v' | 's', Map<ColumnMetadata, unknown>>> | undefined;

  constructor(selection: Selection, row: Row) {
    this.selection = selection;
    this.row = row;
  }

  private cell(kind: 'v' | 't' | 's', name: string): unknown {
    return this.row[`#${kind}${this.selection.places.get(name)}`];
  }

  /** A transformer may edit its argument, so it gets a copy, and only once. */
  private hydrate(kind: 'v' | 's', column: ColumnMetadata): unknown {
    const [{ driver }, raw] = [this.selection, this.cell(kind, column.databaseName)];
    if (!column.transformer) return driver.prepareHydratedValue(raw, column);
    const hydrated = ((this.hydrated ??= {})[kind] ??= new Map());
    if (!hydrated.has(column)) hydrated.set(column, driver.prepareHydratedValue(copyValue(raw, 'instances'), column));
    return hydrated.get(column);
  }

  /** As TypeORM would give it to the entity. */
  value(column: ColumnMetadata): unknown {
    return this.hydrate('v', column);
  }

  valueAfterStep(column: ColumnMetadata): unknown {
    return this.hydrate('s', column);
  }

  text(name: string): string | null {
    return textOfParameter(this.cell('t', name) ?? this.cell('v', name)) ?? null;
  }

  get id(): string[] {
    return this.selection.metadata.primaryColumns.map((column) => this.text(column.databaseName) as string);
  }

  /** The entity that the discriminator names, where several share the table. */
  metadataOr(fallback: EntityMetadata): EntityMetadata {
    const root = this.selection.metadata;
    if (!root.discriminatorColumn) return fallback;
    return entityNamed(root, this.text(root.discriminatorColumn.databaseName)) ?? fallback;
  }
}
