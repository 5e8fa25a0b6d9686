import type { Table, TableConstraint } from './table';

/** The fields of pg's error that do not depend on the server's language, and `detail`, which does. */
export interface DatabaseError {
  readonly code: string;
  readonly schema?: string;
  readonly table?: string;
  readonly column?: string;
  readonly constraint?: string;
  readonly detail?: string;
}

export type RefusalKind = TableConstraint['kind'] | 'null' | 'value';

const KINDS: Readonly<Record<string, RefusalKind | undefined>> = {
  '23505': 'unique',
  '23503': 'foreign',
  '23001': 'foreign',
  '23514': 'check',
  '23P01': 'exclusion',
  '23502': 'null',
};

/** What kind of bad data an error stands for, by its SQLSTATE. A domain's constraints name no table. */
export function refusalKindOf({ code, table }: DatabaseError): RefusalKind | undefined {
  const kind = KINDS[code];
  return code.startsWith('22') || (kind && table === undefined) ? 'value' : kind;
}

/** Names are matched without the schema at last, for tenants whose schemas are alike and chosen by `search_path`. */
export function constraintOf(error: DatabaseError, table: Table): TableConstraint | undefined {
  const named = table.constraints.filter(
    (each) => each.name === error.constraint && each.table === error.table && each.kind === refusalKindOf(error),
  );
  return named.find((each) => each.schema === error.schema) ?? named[0];
}
