import type { QueryResult } from 'typeorm';
import type { Finding } from '../../engine/finding';
import { groupCandidates, idsSql } from '../../postgres/candidates';
import type { Cell } from '../../postgres/candidates';
import { columnsOf } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import { LookupQuery } from '../../postgres/lookup-query';
import { quote } from '../../postgres/sql';
import type { Parameters } from '../../postgres/sql';
import { sameColumns } from '../../postgres/table';
import type { Table, UniqueIndex } from '../../postgres/table';
import type { Conflict, Statement } from '../adapter/statement';
import { Change } from '../rows/change';
import type { Draft } from '../rows/draft';
import { familyOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { judge } from './judge';
import { duplicateFinding } from '../schema/declared-rules';
import { UNKNOWN } from '../entities/persist';
import { lockSql, primaryKeyOf, readByKey, readPortably } from '../rows/read-stored';
import { send } from './send';
import type { StoredRow } from '../rows/stored-row';
import { unfitAmong } from '../lookups/unfit';
import type { Write } from './write';

/** Set by the statement itself when it meets a row that was not there to be judged. It ends with the savepoint. */
const RACE_FLAG = 'typeorm_constraints.raced';
const RACED = new Error('An upsert kept meeting rows that were inserted while it was being judged.');
const MOST_ATTEMPTS = 50;

const declaresRules = ({ installation }: Write, { metadata }: Statement): boolean =>
  familyOf(metadata).some((each) => installation.rulesOf(each).all.length > 0);

/** The index that PostgreSQL will infer. Without one, it refuses the statement. */
function arbiterOf(table: Table, { target, partial }: Conflict): UniqueIndex | undefined {
  const indexes = table.uniqueIndexes.filter(({ name, parts, columns, valid }) =>
    typeof target === 'string'
      ? name === target
      : valid && parts?.every((part) => !part.lower) && sameColumns(columns, target),
  );
  return indexes.find(({ predicate }) => predicate === null) ?? (partial ? indexes[0] : undefined);
}

/** The update that an upsert makes of a proposed row. A column that the row leaves out is overwritten with its default. */
function updateOf(proposed: Change, stored: StoredRow, overwrite: readonly string[]): Change {
  const { session, driver } = proposed;
  const toUpdate = (draft: Draft): Draft => {
    const values = new Map<string, unknown>();
    for (const column of overwrite.flatMap((name) => draft.metadata.findColumnWithDatabaseName(name) ?? [])) {
      if (column.isDiscriminator) continue;
      const name = column.databaseName;
      const fallback = (): unknown => {
        const literal = column.default != null && typeof column.default !== 'function';
        return !proposed.isFilledLater(column)
          ? null
          : literal
            ? driver.prepareHydratedValue(column.default, column)
            : UNKNOWN;
      };
      values.set(name, draft.values.has(name) ? draft.values.get(name) : fallback());
    }
    return { ...draft, operation: 'update', values, early: draft.early && toUpdate(draft.early) };
  };
  const change = new Change(session, toUpdate(proposed.draft), stored);
  change.proposed = proposed;
  return change;
}

/** The rows that repeat the conflict key of an earlier one. */
async function repeatedAmong(
  write: Write,
  key: Key,
  rows: readonly { cells: (Cell | undefined)[]; change: Change }[],
): Promise<Set<Change>> {
  const known = rows.filter((row): row is { cells: Cell[]; change: Change } => !row.cells.includes(undefined));
  const unfit = new Set(await unfitAmong(write, key.table, columnsOf(key), known, ({ cells }) => cells));
  const query = new LookupQuery<(typeof known)[number]>();
  for (const set of groupCandidates(
    key,
    known.filter((row) => !unfit.has(row)),
  ))
    query.flagRepeated(set);
  return new Set([...(await query.run(write.query))].map(({ change }) => change));
}

interface Match {
  readonly stored: readonly (StoredRow | undefined)[];
  readonly repeated: ReadonlySet<Change>;
  readonly index?: UniqueIndex;
}

async function match(
  write: Write,
  proposed: readonly Change[],
  conflict: Conflict,
  readsStored: boolean,
): Promise<Match> {
  const [{ table, draft }] = proposed;
  const { metadata } = draft;
  const columnsNamed = (names: readonly string[]): (ColumnMetadata | undefined)[] =>
    names.map((name) => metadata.findColumnWithDatabaseName(name));
  if (!table) {
    const named =
      typeof conflict.target === 'string' ? [] : columnsNamed(conflict.target).flatMap((column) => column ?? []);
    const columns = named.length > 0 ? named : metadata.primaryColumns;
    const stored = [];
    for (const change of readsStored ? proposed : []) {
      stored.push(
        await readPortably(
          write,
          metadata,
          columns,
          columns.map((column) => change.parameter(column)),
        ),
      );
    }
    return { stored, repeated: new Set() };
  }
  const index = arbiterOf(table, conflict);
  if (!index?.parts) return { stored: [], repeated: new Set() };
  const key: Key = {
    table,
    parts: index.parts,
    where: [],
    predicate: index.predicate ?? undefined,
    nullsEqual: index.nullsEqual,
  };
  const columns = columnsNamed(columnsOf(key));
  const rows = proposed.map((change) => ({ change, cells: columns.map((column) => column && change.cell(column)) }));
  if (readsStored) await write.openTransaction();
  const stored = readsStored
    ? await readByKey(
        write,
        metadata,
        key,
        rows.map(({ cells }) => cells),
        lockSql(false),
      )
    : [];
  return { stored, repeated: await repeatedAmong(write, key, rows), index };
}

const droppedAmong = (changes: readonly Change[]): boolean[] | undefined =>
  changes.some(({ dropped }) => dropped) ? changes.map(({ dropped }) => dropped) : undefined;

/** Lets the statement update only the rows that were judged as updates, and flags any other that it meets. */
function guardOf(table: Table, statement: Statement, stored: readonly StoredRow[]) {
  const rows = { table, columns: primaryKeyOf(statement.metadata), ids: stored.map((row) => row.id) };
  return (parameters: Parameters, condition: string): string =>
    `CASE WHEN ${idsSql(rows, parameters, `${quote(statement.alias ?? table.name)}.`)} THEN ${condition} ELSE set_config('${RACE_FLAG}', 'on', true) IS NULL END`;
}

async function attemptUpsert(
  write: Write,
  statement: Statement,
  drafts: readonly Draft[],
  conflict: Conflict,
): Promise<QueryResult> {
  const proposed = drafts.map((draft) => new Change(write, draft));
  const hasRules = declaresRules(write, statement);
  const { stored, repeated, index } = await match(write, proposed, conflict, hasRules);
  const updates = conflict.overwrite.length > 0;
  const findings: Finding[] = [];
  write.changes = proposed.map((change, at) => {
    const row = stored[at];
    if (updates && index && repeated.has(change))
      findings.push(duplicateFinding(write, change.rules, index, change).finding);
    change.ignoresDuplicates = !updates && (row !== undefined || repeated.has(change));
    return row && updates ? updateOf(change, row, conflict.overwrite) : change;
  });
  await judge(write, write.changes, { findings });

  const table = write.tableOf(statement.metadata);
  const matched = stored.filter((row) => row !== undefined);
  if (!table || !updates || !hasRules || matched.length === drafts.length)
    return send(write, statement, { dropped: droppedAmong(write.changes) });
  await write.openTransaction();
  return write.withSavepoint(
    async () => {
      const result = await send(write, statement, { guard: guardOf(table, statement, matched) });
      if (result.affected === drafts.length) return result;
      const [{ raced }] = await write.query(`SELECT current_setting('${RACE_FLAG}', true) AS raced`);
      if (raced === 'on') throw RACED;
      return result;
    },
    (error) => error === RACED,
  );
}

/** Judges and sends an insert or an upsert. */
export async function runInsert(write: Write, statement: Statement, drafts: readonly Draft[]): Promise<QueryResult> {
  const conflict = statement.conflict(declaresRules(write, statement));
  if (conflict === undefined || conflict === 'ignore') {
    write.changes = drafts.map((draft) =>
      Object.assign(new Change(write, draft), { ignoresDuplicates: conflict === 'ignore' }),
    );
    await judge(write, write.changes);
    return send(write, statement, { dropped: droppedAmong(write.changes) });
  }
  for (let attempt = 1; ; attempt++) {
    try {
      return await attemptUpsert(write, statement, drafts, conflict);
    } catch (error) {
      if (error !== RACED || attempt === MOST_ATTEMPTS) throw error;
      // The index that the statement used may be newer than the catalog's cache.
      await write.refreshTable(statement.metadata);
    }
  }
}
