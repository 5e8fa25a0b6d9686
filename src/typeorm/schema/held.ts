import type { Table, TableConstraint } from '../../database/table';
import { remember } from '../../model/remember';
import type { PlacedRule } from '../entities/entity-rules';
import type { Installation } from '../session/installation';
import { checksOf } from './checks';
import { constraintsOf, holderOf } from './implied';

/** A check of the live table that holds a rule. It may be ours, or one that was written by hand. */
export interface Held {
  readonly check: TableConstraint;
  /** It refuses every row that the rule does. */
  readonly isExact: boolean;
}

const known = new WeakMap<Table, WeakMap<PlacedRule, Held | false>>();

function find(installation: Installation, table: Table, placed: PlacedRule): Held | false {
  const { objects } = checksOf(installation, placed.container.metadata);
  const implied = objects.find(({ uses }) => uses.some((use) => use.placed === placed));
  const check = implied && holderOf(implied, () => table);
  if (!check) return false;
  const likeness = check.name === implied.name ? 'same' : implied.compare(check, () => table);
  return { check, isExact: implied.isExact(table) && likeness !== 'looser' };
}

export function checkHolding(installation: Installation, table: Table, placed: PlacedRule): Held | undefined {
  if (!table.isLive || table.kind !== 'table' || constraintsOf(table, 'check').length === 0) return undefined;
  const ofTable = remember(known, table, () => new WeakMap<PlacedRule, Held | false>());
  return remember(ofTable, placed, () => find(installation, table, placed)) || undefined;
}
