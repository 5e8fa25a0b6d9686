import type { ForeignKeyDefinition, SchemaChanges } from '../database/schema-change';
import { pgColumn, pgTable } from './column';
import { createIndexSql } from './key';
import { addIndex, addUnchecked, addUnique, impatient } from './ddl';
import { quote } from './sql';

const LONGEST_VARCHAR = 10_485_760;

const columnsSql = (names: readonly string[]): string => `(${names.map(quote).join(', ')})`;
const deferralSql = (deferrable: string | undefined): string => (deferrable ? ` DEFERRABLE ${deferrable}` : '');

function foreignKeySql({ columns, target, referenced, declared }: ForeignKeyDefinition): string {
  const key = `FOREIGN KEY ${columnsSql(columns)} REFERENCES ${target.quoted} ${columnsSql(referenced)}`;
  if (!declared) return key;
  const actions = `ON DELETE ${declared.onDelete ?? 'NO ACTION'} ON UPDATE ${declared.onUpdate ?? 'NO ACTION'}`;
  return `${key} ${actions}${deferralSql(declared.deferrable)}`;
}

/** With no USING clause, `down` fails on a longer value, where a cast would cut it. */
const widen: SchemaChanges['widen'] = (table, { name }, atLeast, source) => {
  const column = pgColumn({ table }, name);
  const alter = (type: string): string =>
    `ALTER TABLE ${table.quoted} ALTER COLUMN ${quote(name)} TYPE ${type}` +
    (column.collation ? ` COLLATE ${column.collation}` : '');
  const declared = source.length ? Number(source.length) : column.type === 'varchar' ? Infinity : 1;
  const wanted = Math.max(atLeast, declared);
  const length = wanted > LONGEST_VARCHAR ? undefined : wanted;
  const unlimited = source.type === 'text' || declared !== Infinity ? 'text' : 'character varying';
  const type = length === undefined ? unlimited : column.typeName.replace(/\(\d+\).*/, `(${length})`);
  const [up, down] = [alter(column.array ? `${type}[]` : type), alter(column.typeName)];
  // Only a plain `varchar` grows without a rewrite, and even then each check on it reads the whole table.
  const isChecked = table.constraints.some(({ kind, columns }) => kind === 'check' && columns.includes(name));
  return {
    up,
    down,
    online:
      column.type === 'varchar' && !column.array && !isChecked
        ? { up: [impatient(up)], down: [impatient(down)] }
        : undefined,
    isDeclared: wanted === declared,
    length,
  };
};

export const schemaChanges: SchemaChanges = {
  longestName: 63,
  obstacleTo: ({ nullsEqual, table }) =>
    nullsEqual && pgTable(table).serverVersion < 150000
      ? 'An index that calls nulls equal needs PostgreSQL 15. Create one on coalesce() of the columns, and name it in "constraint".'
      : undefined,
  indexStatement: createIndexSql,
  addIndex: (key, name) => addIndex(key.table, name, createIndexSql(key, name)),
  addUnique: (table, name, columns, deferrable) => addUnique(table, name, columnsSql(columns), deferralSql(deferrable)),
  foreignKeyIdentity: (table, definition) => table.quoted + foreignKeySql(definition),
  addForeignKey: (table, name, definition) => addUnchecked(table, name, foreignKeySql(definition)),
  widen,
};
