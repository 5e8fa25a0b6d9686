import { ConstraintDefinitionError } from '../../model/definition-error';
import { idsSql } from '../../postgres/candidates';
import { quote } from '../../postgres/sql';
import type { Parameters } from '../../postgres/sql';
import type { Table } from '../../postgres/table';
import { comparableText, parsesLosslessly } from '../../postgres/value-text';
import type { Statement } from '../adapter/statement';
import { storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import { primaryKeyOf } from '../rows/read-stored';
import type { Write } from './write';

/** Local to the transaction, and undone with the savepoint. */
const SETTING = 'typeorm_constraints.met';

/** A stored row that the statement met without its having been judged, and the values that were proposed for it. */
type Meeting = [id: string[], proposed: (string | null)[]];

/**
 * Lets an upsert update only the rows that were judged as updates. It notes any other that it meets: one that was
 * inserted meanwhile, or one that could not be looked for because the conflict key is computed by the database.
 */
export class UpsertGuard {
  private readonly table: Table;
  private readonly statement: Statement;
  private readonly unknown: readonly Change[];
  /** What tells the rows of `unknown` apart. */
  private readonly marks: readonly ColumnMetadata[];

  constructor(table: Table, statement: Statement, unknown: readonly Change[]) {
    this.table = table;
    this.statement = statement;
    this.unknown = unknown;
    const isMark = (source: ColumnMetadata): boolean => {
      const column = table.columns.get(source.databaseName);
      const isExact = column !== undefined && (parsesLosslessly(column) || (column.type === 'int8' && !column.array));
      return isExact && unknown.every((change) => change.writes(source) && change.cell(source) !== undefined);
    };
    this.marks = unknown.length > 0 ? storedColumnsOf(statement.metadata).filter(isMark) : [];
  }

  sql(judged: readonly string[][], parameters: Parameters, condition: string): string {
    const { table, statement } = this;
    const own = `${quote(statement.alias ?? table.name)}.`;
    const columns = primaryKeyOf(statement.metadata);
    const texts = (qualifier: string, names: readonly string[]): string =>
      `ARRAY[${names.map((name) => `CAST(${qualifier}${quote(name)} AS text)`).join(', ')}]::text[]`;
    const meeting = `json_build_array(${texts(own, columns)}, ${texts(
      'EXCLUDED.',
      this.marks.map((mark) => mark.databaseName),
    )})`;
    const note = `set_config('${SETTING}', concat(current_setting('${SETTING}', true), ',', ${meeting}), true)`;
    return `CASE WHEN ${idsSql({ table, columns, ids: judged }, parameters, own)} THEN ${condition} ELSE ${note} IS NULL END`;
  }

  /** After the statement. Nothing if it met only judged rows; else the stored id for each unknown row that met one. */
  async meetings(write: Write): Promise<Map<Change, string[]> | undefined> {
    const [{ met }] = await write.query(`SELECT current_setting('${SETTING}', true) AS met`);
    if (!met) return undefined;
    const signatureOf = (texts: readonly unknown[]): string =>
      JSON.stringify(
        texts.map(
          (text, at) =>
            typeof text === 'string' && comparableText(this.table.columns.get(this.marks[at].databaseName), text),
        ),
      );
    const rows = new Map<string, Change | undefined>();
    for (const change of this.unknown) {
      const signature = signatureOf(this.marks.map((mark) => change.cell(mark)));
      rows.set(signature, rows.has(signature) ? undefined : change);
    }
    const pairs = new Map<Change, string[]>();
    for (const [id, proposed] of JSON.parse(`[${(met as string).slice(1)}]`) as Meeting[]) {
      const change = rows.get(signatureOf(proposed));
      if (change) pairs.set(change, id);
    }
    return pairs;
  }

  /** For when judging again finds nothing new. */
  get failure(): Error {
    return new ConstraintDefinitionError(
      'UNSUPPORTED_WRITE',
      `${this.statement.metadata.name}: its rules cannot be enforced on this upsert, because it cannot be told which row ` +
        'updates which. Give the conflict columns as values, or upsert one row at a time.',
    );
  }
}
