import type { Dialect, Enforcement } from '../database/dialect';
import { acrossRows } from './across/across-rows';
import { amend } from './amend';
import { callerSql } from './caller-sql';
import { clients, withSpareConnection } from './clients';
import { pgTable } from './column';
import { enterState, locate } from './connection-state';
import { unknownConstraints } from './constraint-names';
import { testRows } from './evaluate';
import { readWritten } from './kept-keys';
import { guarantees, indexFor } from './key';
import { AdvisoryLocks } from './locks';
import { LookupQuery } from './lookup-query';
import { matchRows } from './matched-rows';
import { probe } from './probe';
import type { PgSample } from './probe';
import { conflictKeyOf, readRows } from './read-rows';
import { readTable, rereadTable } from './read-table';
import { databaseErrorOf, refusalOf } from './refusal';
import { count, scan } from './scan';
import { schemaChanges } from './schema-changes';
import { schemaObjects } from './schema-objects';
import { PARAMETER_LIMIT, quote } from './sql';
import { begin, savepoint } from './transactions';
import { allow, meetings } from './upsert-filter';
import { toText } from './value-text';

const enforcement: Enforcement = {
  across: acrossRows,
  changes: schemaChanges,
  objects: schemaObjects,
  mostParameters: PARAMETER_LIMIT,
  questions: () => new LookupQuery(),
  keyLocks: (isPartial = false) => new AdvisoryLocks(isPartial),
  guarantees,
  indexFor,
  probe: (query, inTransaction, table, samples) =>
    probe({ query, inTransaction, serverVersion: pgTable(table).serverVersion }, samples as PgSample[]),
  allow,
  meetings,
  isDatabaseError: (thrown) => databaseErrorOf(thrown) !== undefined,
  constraintNamedBy: (thrown) => databaseErrorOf(thrown)?.constraint,
  isTransient: (thrown) => /^(40|55P03|57)/.test(databaseErrorOf(thrown)?.code ?? ''),
  unknownConstraints,
  refusalOf,
  withSpareConnection,
  rereadTable,
  locate,
  enterState,
  test: testRows,
  abort: (query) => query('ROLLBACK'),
  makeReadOnly: (query) => query('SET TRANSACTION READ ONLY'),
  count,
  scan,
};

export const postgresDialect: Dialect = {
  callerSql,
  clients,
  enforcement,
  quote,
  textOf: toText,
  ignoresGivenSerials: true,
  spellsAsJson: (type) => /^(boolean|jsonb?|smallint|integer|real|double precision)$/.test(type),
  readTable,
  begin,
  savepoint,
  readRows,
  matchRows,
  readWritten,
  conflictKeyOf,
  amend,
};
