import type { Image } from '../../../database/across-rows';
import type { RowIds } from '../../../database/key';
import type { Table } from '../../../database/table';
import type { Lookup } from '../../../engine/host';
import type { BuiltInReport } from '../../../model/spec';
import type { Draft } from '../../drafts/draft';
import { primaryKeyOf } from '../../entities/fields';
import type { Session } from '../../session/session';
import type { Move } from '../kind';
import type { AcrossRule } from './rule';

/** One row that the engine asks about. */
export interface Ask {
  readonly lookup: Lookup;
  readonly rule: AcrossRule;
  /** Outside a write it is found only once the stored row has been read, and not at all for values that no column holds. */
  move: Move | undefined;
  /** These are what is wrong with the row. */
  readonly reports: BuiltInReport[];
}

/** The rows of one rule that are asked about together. */
export interface Inquiry {
  readonly session: Session;
  readonly rule: AcrossRule;
  /** `written` rows are stored by now, `proposed` ones are not, and `audited` ones have not moved. */
  readonly state: 'written' | 'proposed' | 'audited';
  /** These are in the caller's order. */
  readonly moves: readonly Move[];
  /** A row has none where its groups or its `when` leave the rule out. It still counts for the others. */
  readonly asks: readonly (Ask | undefined)[];
  /** Tells whether a row that has gone from this table may have been the parent of a scope. */
  mayHaveLost(table: Table): boolean;
}

/** What tells the three rules apart. */
export interface Measure {
  canBreak(rule: Pick<AcrossRule, 'question'>, operation: Draft['operation']): boolean;
  /** Gives the images whose scopes must be locked before they are asked about. */
  imagesToLock(rule: AcrossRule, move: Move): (Image | undefined)[];
  /** Adds its reports to the asks. */
  inquire(inquiry: Inquiry): Promise<void>;
}

/** Gives the asks whose rows are there afterwards, with their images, and the stored rows that those stand for. */
export function presentIn({ rule, asks }: Inquiry): [Ask[], Image[], RowIds] {
  const present = asks.filter((ask): ask is Ask => ask?.move?.after !== undefined);
  const ids = present.flatMap(({ move }) => (move?.id ? [move.id] : []));
  const replaced = { table: rule.key.table, columns: primaryKeyOf(rule.metadata), ids };
  return [present, present.map(({ move }) => move?.after as Image), replaced];
}
