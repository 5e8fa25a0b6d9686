import type { Query } from '../database/connection';
import { withoutFinite } from '../database/formula';
import type { Formula } from '../database/formula';
import type { Needs, Obstacle, SchemaObjects } from '../database/schema-objects';
import { asPrinted, clausesOf } from './clauses';
import { whereDdl } from './conditions';
import { formulaSql, kindOf } from './formula';
import { inert } from './inert';
import { guarantees } from './key';
import { patternFor, spell } from './pattern';
import { plannedTable } from './planned-table';
import { readObjects } from './read-objects';
import { databaseErrorOf } from './refusal';
import { addConstraint, addUnchecked, validateConstraint } from './ddl';
import { withoutQuoted } from './sql';

const covers = (clauses: readonly string[], wanted: readonly string[]): boolean =>
  wanted.every((clause) => clauses.includes(clause));

const compareCheck: SchemaObjects['compareCheck'] = (table, formula, { expressions = [] }) => {
  const theirs = expressions.flatMap(clausesOf);
  const clauses = (each: Formula): string[] => clausesOf(formulaSql(table, each));
  const ours = clauses(formula);
  if (covers(theirs, ours)) return covers(ours, theirs) ? 'same' : 'stricter';
  return covers(theirs, clauses(withoutFinite(formula))) ? 'looser' : undefined;
};

const compareIndex: SchemaObjects['compareIndex'] = (key, index) => {
  if (!guarantees(index, key)) return undefined;
  const hasSameParts = key.parts.every(({ column, lower }) =>
    index.parts?.some((part) => part.column === column && part.lower === lower),
  );
  const where = whereDdl(key);
  const hasSameRows = covers(clausesOf(index.predicate?.source ?? ''), clausesOf(where && asPrinted(where)));
  return hasSameParts && hasSameRows && index.nullsEqual === key.nullsEqual ? 'same' : 'stricter';
};

const SERVER = `SELECT json_build_object(
  'version', current_setting('server_version_num')::int, 'encoding', current_setting('server_encoding'),
  'installed', EXISTS (SELECT FROM pg_extension WHERE extname = 'btree_gist'),
  'available', EXISTS (SELECT FROM pg_available_extensions WHERE name = 'btree_gist'),
  'permitted', has_database_privilege(current_database(), 'CREATE'))::text AS json`;

interface Server extends Record<'installed' | 'available' | 'permitted', boolean> {
  readonly version: number;
  readonly encoding: string;
}

const INSTALL = 'CREATE EXTENSION IF NOT EXISTS btree_gist';

async function needs(query: Query, mayInstall: boolean): Promise<(statement: string) => Needs> {
  const { version, encoding, installed, available, permitted } = JSON.parse(
    (await query(SERVER))[0].json as string,
  ) as Server;
  return (statement) => {
    const bare = withoutQuoted(statement);
    const lacks = (code: Obstacle['code'], problem: string): Needs => ({ statements: [], obstacle: { code, problem } });
    if (version < 150000 && bare.includes('NULLS NOT DISTINCT')) return lacks('UNSUPPORTED_SERVER', 'PostgreSQL 15');
    // SQL_ASCII counts and matches bytes, and the other encodings lack characters that a pattern names.
    const minds = /[^\0-\x7f]/.test(statement.replace(/"[^"]*"/g, '')) || /char_length| ~ /.test(bare);
    if (encoding !== 'UTF8' && minds) return lacks('UNSUPPORTED_SERVER', `a database in UTF8, not in ${encoding}`);
    if (!/ EXCLUDE .* WITH =/.test(bare)) return { statements: [] };
    // A migration must also run on a database that is new, so it installs the extension even where this one has it.
    if (installed || (mayInstall && available && permitted)) return { statements: mayInstall ? [INSTALL] : [] };
    const fix = available ? `The owner of the database can run "${INSTALL}"` : 'It comes with the contrib package';
    return lacks('MISSING_EXTENSION', `the extension btree_gist. ${fix}`);
  };
}

export const schemaObjects: SchemaObjects = {
  plan: plannedTable,
  kindOf,
  patternFor,
  patternOutside: (ranges) => spell(ranges, true),
  conditionOf: formulaSql,
  addCheck: (table, name, formula) => addUnchecked(table, name, `CHECK (${formulaSql(table, formula)})`),
  addExclusion: (table, name, definition) => addConstraint(table, name, `EXCLUDE ${definition}`),
  compareCheck,
  compareIndex,
  validate: validateConstraint,
  read: readObjects,
  needs,
  causeOf(thrown) {
    const code = databaseErrorOf(thrown)?.code ?? '';
    if (code === '55P04') return 'new label';
    // The table that a key refers to is missing, is a view, or lacks the column or its unique index.
    if (['42P01', '42809', '42703', '42830'].includes(code)) return 'mismatch';
    // A range that ends before it starts is a data exception.
    return code.startsWith('23') || code === '22000' ? 'rows' : code === '42501' ? 'right' : undefined;
  },
  inert,
};
