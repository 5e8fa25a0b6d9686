import type { EntityMetadata } from 'typeorm';
import type { Table, TableConstraint } from '../../database/table';
import type { PlacedRule } from '../entities/entity-rules';
import { rootOf } from '../entities/fields';
import type { Implication, Tables } from '../lookups/implication';
import type { RuleUse } from '../lookups/schema-report';
import type { Installation, SchemaRule } from '../session/installation';
import { isOwnName, ownName } from './names';

/** An index or a constraint that `applyToSchema` wants. */
export interface Implied extends Implication {
  readonly name: string;
  readonly root: EntityMetadata;
  /** It holds these rules. There is one for each entity of the table that has the rule. */
  readonly uses: readonly RuleUse[];
  /** Tells whether it refuses every row of this live table that its rule does. */
  isExact(table: Table): boolean;
}

/** What becomes of some rules. */
export class Outcome {
  readonly objects: Implied[] = [];
  /** Each of these rules has nothing in the schema, for the reason given. */
  readonly reasons = new Map<PlacedRule, string>();
  /** The type of its column, or its `NOT NULL`, says all that each of these does. */
  readonly heldByColumn = new Set<PlacedRule>();

  add(implication: Implication, uses: readonly RuleUse[], isExact: Implied['isExact'] = () => false): void {
    const { kind, words, content } = implication;
    const root = rootOf(uses[0].placed.container.metadata);
    const name = ownName(kind, [root.tableName, ...words], JSON.stringify([root.tableName, content]));
    this.objects.push({ ...implication, name, root, uses, isExact });
  }
}

export const NOUNS = {
  check: 'check',
  unique: 'unique index',
  foreign: 'foreign key',
  exclusion: 'exclusion constraint',
} as const satisfies Record<TableConstraint['kind'], SchemaRule['becomes']>;

export const NOT_CHOSEN = 'the "applyToSchema" function leaves it out';

export function isChosen({ applyToSchema }: Installation, use: RuleUse, kind: TableConstraint['kind']): boolean {
  if (typeof applyToSchema !== 'function') return true;
  const { entity, path, spec } = use;
  const code = spec.options.code ?? spec.code;
  return applyToSchema({ entity, path, constraint: spec.code, code, params: spec.params, becomes: NOUNS[kind] });
}

/** Names the rule as a definition error does. */
export function labelOf({ uses: [{ entity, path, spec }] }: Implied): string {
  return `${path ? `${entity}.${path}` : entity}: @${spec.code}`;
}

export const hasColumns = ({ columns }: Implied, tableOf: Tables): boolean =>
  columns.every(({ entityMetadata, databaseName }) => {
    const table = tableOf(entityMetadata);
    return table.isLive && table.columns.has(databaseName);
  });

export const constraintsOf = ({ constraints }: Table, kind: TableConstraint['kind']): TableConstraint[] =>
  constraints.filter((each) => each.kind === kind && each.on === 'table');

/** Only an index or a constraint that all stored rows have passed stands in for one of ours. */
const isValid = (constraint: TableConstraint): boolean => (constraint as { valid?: boolean }).valid !== false;

/** Gives those that someone wrote by hand and that do its job. */
export function standInsFor(implied: Implied, tableOf: Tables): TableConstraint[] {
  if (!hasColumns(implied, tableOf)) return [];
  return constraintsOf(tableOf(implied.root), implied.kind).filter(
    (each) => !isOwnName(each.name) && isValid(each) && implied.compare(each, tableOf),
  );
}

/** Gives what holds the rule in the table: our own object, or else one that stands in for it. */
export function holderOf(implied: Implied, tableOf: Tables): TableConstraint | undefined {
  const own = constraintsOf(tableOf(implied.root), implied.kind).find(({ name }) => name === implied.name);
  // A check or a foreign key that is not valid still refuses every new row, but an index may not.
  return own && (own.kind !== 'unique' || isValid(own)) ? own : standInsFor(implied, tableOf)[0];
}
