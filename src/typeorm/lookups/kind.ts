import type { EntityMetadata } from 'typeorm';
import type { Shift } from '../../database/across-rows';
import type { Candidate } from '../../database/candidates';
import type { Key, RowIds, Span } from '../../database/key';
import type { KeyLocks, Questions } from '../../database/questions';
import type { Table, UniqueIndex } from '../../database/table';
import type { Lookup } from '../../engine/host';
import type { Spec } from '../../model/spec';
import type { EntityRules, PlacedRule } from '../entities/entity-rules';
import type { ColumnMetadata, Field } from '../entities/fields';
import type { Setup } from '../entities/setup';
import type { Change } from '../rows/change';
import type { Session } from '../session/session';
import type { Filtered } from './check-where';
import type { Blueprint, Implication } from './implication';
import type { RuleUse, SchemaReport } from './schema-report';

/** Which locks the lookups of a write take. */
export interface LockPlan {
  /** It is false where the caller wants no transaction, so that a lock would end with its statement. */
  readonly canProtect: boolean;
  /** The write is the only one of its transaction, so locking its indexed keys in one order keeps it from deadlocks. */
  readonly ordersKeys: boolean;
  /** It comes in several batches, and so cannot name all its values before it locks the first. */
  readonly wholeTables: boolean;
}

/** A key that can only be compared once the statement has written all its rows. */
export interface LaterCheck {
  readonly key: Key;
  readonly spec: Spec;
  readonly rules: EntityRules;
  readonly field: Field;
  readonly filter: Filtered;
  /** Gives the error for when no lock can protect the key. */
  refuse(reason: string): Error;
}

/** A row that a rule across rows is asked about. */
export interface Move extends Shift {
  /** This is the key of the stored row, if there is or was one. */
  readonly id: readonly string[] | undefined;
  /** No other transaction can have seen it. */
  readonly isNew: boolean;
}

/** All the rows that a write has moved under one rule across rows, in the caller's order. */
export interface Moves {
  readonly question: unknown;
  /** They are kept by the stored row that the engine is shown. */
  readonly of: ReadonlyMap<Change['stored'], Move>;
  /** Tells whether rows may have been removed from the table. */
  readonly mayHaveLost: (table: Table) => boolean;
}

/** The rows whose lookups are answered together. */
export interface Batch {
  readonly session: Session;
  readonly changes: readonly Change[];
  /** It is absent outside a write, where nothing is locked. */
  readonly locks?: LockPlan;
  /** It is set where the rows are one page of many, and so do not know the keys of the others. */
  readonly postpone?: (check: LaterCheck) => void;
  /** The stored rows that the statement will overwrite, where they have not been read. They do not count as duplicates. */
  readonly replaces?: RowIds;
  /** It is set once the rows are written and their scopes are locked. */
  readonly moves?: Moves;
  /** Adds the row locks that go with the first lookups. */
  readonly lockRows?: (questions: Questions) => void;
  /**
   * It is called before lookups are sent, which then wait for it.
   *
   * @param isEnforced the database itself refuses a row for which any of them fails
   * @param order adds the locks that keep opposite batches from a deadlock
   */
  readonly beforeLookups?: (isEnforced: boolean, order: (locks: KeyLocks) => void) => Promise<void> | undefined;
  /** It is called before any rule asks the database. */
  readonly prepare?: () => Promise<void> | undefined;
}

/** Answers one kind's lookups for one batch, step after step. */
export interface Answerer<
  Place extends { readonly metadata: EntityMetadata } = { readonly metadata: EntityMetadata },
  Open extends object = object,
> {
  /** Tells where the lookup searches. That table is read before `ask`. */
  placeOf(lookup: Lookup): Place;
  /** Gives the result, or what the database has yet to decide. */
  ask(lookup: Lookup, place: Place): boolean | Open;
  /** Takes the locks that must come first, and adds what was asked since the last call. */
  prepare(questions: Questions): Promise<void> | undefined;
  /** The database refuses the write if this fails, so it need not be asked first. */
  isEnforced(open: Open): boolean;
  /** Adds the locks that order a batch, for what was asked since the last `prepare`. */
  order?(locks: KeyLocks): void;
  passes(open: Open, flagged: ReadonlySet<Candidate>): boolean;
}

/** What keeps a rule true in a race. */
export interface Guarantee {
  /** `missing`: the schema lacks something without which the rule fails. */
  kind:
    'index' | 'advisory lock' | 'foreign key' | 'row lock' | 'column' | 'check' | 'exclusion constraint' | 'missing';
  name?: string;
  /** It leaves this part of the rule to the application. */
  except?: string;
}

export const MISSING_FROM_SCHEMA: Guarantee = { kind: 'missing', name: 'table or column' };

/** What one lookup of a write takes. */
export interface Cost {
  /** The database refuses the write if it fails, so it need not be asked first. */
  readonly isEnforced: boolean;
  /** A statement of its own takes its lock first. */
  readonly locks: boolean;
}

/** Answers one kind's lookups from the scan of a table. */
export interface Auditor {
  /** The scan tells of each row whether another shares these. */
  readonly keys: readonly Key[];
  readonly spans?: readonly Span[];
  /** Gives `undefined` for a lookup that needs a query of its own. */
  answer(lookup: Lookup): boolean | undefined;
}

/** One kind of database rule. Each has a folder of its own, and a line in `kinds.ts`. */
export interface RuleKind {
  /** Throws for a mistake that needs no database to be seen. */
  checkDefinition(setup: Setup, placed: PlacedRule, spec: Spec): void;
  answerer(batch: Batch): Answerer;
  /** Gives the rule's `where`, if a value of it that its column cannot hold would fail a query. */
  filterOf?(setup: Setup, placed: PlacedRule, spec: Spec): Filtered | undefined;
  /** For a rule on the row's own key. @param alone no other row is updated in the same batch */
  readsStored?(change: Change, placed: PlacedRule, alone: boolean): boolean;
  /** For a rule on the row's own key: gives the columns of that key, if the database enforces it and may be trusted to. */
  enforcedKey?(change: Change, placed: PlacedRule): readonly ColumnMetadata[] | undefined;
  /** For a rule on the row's own key: the database alone enforces it on this write. */
  isLeftToDatabase?(change: Change, placed: PlacedRule): boolean;
  /** Tells how well the rule describes the index that refused a row. The higher, the better, and 0 is not at all. */
  likeness?(session: Session, placed: PlacedRule, spec: Spec, index: UniqueIndex): number;
  /** For a rule across rows: whether such a write can break it at all. */
  canBreak?(spec: Spec, operation: Change['draft']['operation']): boolean;
  guaranteeOf(session: Session, placed: PlacedRule, spec: Spec): Guarantee | undefined;
  /** Gives the index or constraint that `applyToSchema` makes of the rule, or the reason why there is none, if it has one. */
  imply?(blueprint: Blueprint, use: RuleUse): Implication | string | undefined;
  /** For a rule that asks before the write: tells `explain` what that takes for one row. It runs no code of the user's. */
  costOf?(change: Change, placed: PlacedRule, spec: Spec): Cost | undefined;
  /** Reports what the live schema lacks for the rule. */
  checkSchema(report: SchemaReport, use: RuleUse): void;
  /** Without one, the lookups of a page of stored rows are asked together. */
  auditor?(session: Session, rules: readonly PlacedRule[]): Auditor;
}
