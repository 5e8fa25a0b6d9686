import type { SchemaChange } from '../database/schema-change';
import type { Table } from '../database/table';
import { pgTable } from './column';
import { literalSql } from './conditions';
import { quote, quotePath, withoutQuoted } from './sql';

/** The statements that add and drop an index or a constraint, each with its form for a table that is in use. */

const alter = (path: string, ...actions: string[]): string => `ALTER TABLE ${quotePath(path)} ${actions.join(', ')}`;
const add = (name: string, definition: string): string => `ADD CONSTRAINT ${quote(name)} ${definition}`;
const drop = (name: string): string => `DROP CONSTRAINT ${quote(name)}`;
const dropIfThere = (name: string): string => `DROP CONSTRAINT IF EXISTS ${quote(name)}`;
const validate = (name: string): string => `VALIDATE CONSTRAINT ${quote(name)}`;

/** An index is in the schema of its table. */
const indexPath = (path: string, name: string): string => [...path.split('.').slice(0, -1), name].map(quote).join('.');

const TRIES = 20;

/**
 * A statement that waits for its table's lock makes every later write wait too, so it steps back and tries again. The
 * last try waits longer than the usual `deadlock_timeout`, after which PostgreSQL ends an autovacuum that is in the way.
 */
export function impatient(statement: string): string {
  const timeout = `PERFORM set_config('lock_timeout', CASE try WHEN ${TRIES} THEN '2s' ELSE '100ms' END, true)`;
  const retry = `EXCEPTION WHEN lock_not_available THEN IF try = ${TRIES} THEN RAISE; END IF; PERFORM pg_sleep(0.4)`;
  const block = `BEGIN FOR try IN 1..${TRIES} LOOP BEGIN ${timeout}; ${statement}; RETURN; ${retry}; END; END LOOP; END`;
  return block.includes('$$') ? `DO ${literalSql(block)}` : `DO $$ ${block} $$`;
}

const isPartitioned = (table: Table): boolean =>
  table.partitionKey.length > 0 || (table.kind === 'table' && pgTable(table).partitions.length > 0);

const onlyIf = (condition: string, statement: string): string => impatient(`IF ${condition} THEN ${statement}; END IF`);

const reversed = ({ up, down, online }: SchemaChange): SchemaChange => ({
  up: down,
  down: up,
  online: online && { up: online.down, down: online.up },
});

function constraintChange(path: string, name: string, definition: string): SchemaChange {
  return { up: alter(path, add(name, definition)), down: alter(path, drop(name)) };
}

/** It blocks writes while it reads the table. */
export const addConstraint = ({ path }: Table, name: string, definition: string): SchemaChange =>
  constraintChange(path, name, definition);

function uncheckedChange(path: string, name: string, definition: string): SchemaChange {
  const isValid = !withoutQuoted(definition).endsWith(' NOT VALID');
  const added = impatient(alter(path, dropIfThere(name), add(name, isValid ? `${definition} NOT VALID` : definition)));
  return {
    ...constraintChange(path, name, definition),
    online: {
      up: isValid ? [added, alter(path, validate(name))] : [added],
      down: [impatient(alter(path, dropIfThere(name)))],
    },
  };
}

/** A check or a foreign key can hold for new rows at once, and look at the stored ones afterwards. */
export function addUnchecked(table: Table, name: string, definition: string): SchemaChange {
  const isBlocking = isPartitioned(table) && definition.startsWith('FOREIGN KEY');
  return (isBlocking ? constraintChange : uncheckedChange)(table.path, name, definition);
}

export function validateConstraint({ path }: Table, name: string): SchemaChange {
  const up = alter(path, validate(name));
  return { up, down: '', online: { up: [up], down: [] } };
}

function indexChange(path: string, name: string, statement: string, isOnline: boolean): SchemaChange {
  const index = indexPath(path, name);
  // A concurrent build that fails leaves its index behind, marked as invalid.
  const isInvalid = `(SELECT NOT indisvalid FROM pg_index WHERE indexrelid = to_regclass(${literalSql(index)}))`;
  const online = {
    up: [onlyIf(isInvalid, `DROP INDEX ${index}`), statement.replace('INDEX', 'INDEX CONCURRENTLY IF NOT EXISTS')],
    down: [`DROP INDEX CONCURRENTLY IF EXISTS ${index}`],
  };
  return { up: statement, down: `DROP INDEX ${index}`, online: isOnline ? online : undefined };
}

export const addIndex = (table: Table, name: string, statement: string): SchemaChange =>
  indexChange(table.path, name, statement, !isPartitioned(table));

export function addUnique(table: Table, name: string, columns: string, deferral: string): SchemaChange {
  const { path, quoted } = table;
  const index = addIndex(table, name, `CREATE UNIQUE INDEX ${quote(name)} ON ${quoted} ${columns}`).online;
  const isLoose = `NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = to_regclass(${literalSql(indexPath(path, name))}))`;
  const attach = onlyIf(isLoose, alter(path, add(name, `UNIQUE USING INDEX ${quote(name)}${deferral}`)));
  return {
    ...constraintChange(path, name, `UNIQUE ${columns}${deferral}`),
    online: index && { up: [...index.up, attach], down: [impatient(alter(path, dropIfThere(name)))] },
  };
}

/** @param definition as PostgreSQL prints it */
export function dropConstraint(path: string, name: string, definition: string): SchemaChange {
  if (!definition.startsWith('EXCLUDE')) return reversed(uncheckedChange(path, name, definition));
  const change = reversed(constraintChange(path, name, definition));
  return { ...change, online: { up: [impatient(alter(path, dropIfThere(name)))], down: [change.down] } };
}

/** @param statement as PostgreSQL prints it, with `ON ONLY` for a partitioned table */
export function dropIndex(path: string, name: string, statement: string): SchemaChange {
  const at = withoutQuoted(statement).indexOf(' ON ONLY ');
  const whole = at < 0 ? statement : `${statement.slice(0, at)} ON ${statement.slice(at + ' ON ONLY '.length)}`;
  return reversed(indexChange(path, name, whole, at < 0));
}
