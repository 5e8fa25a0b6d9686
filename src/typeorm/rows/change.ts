import { isDeepStrictEqual } from 'node:util';
import { PendingKey } from '../../database/candidates';
import type { Cell } from '../../database/candidates';
import { sameText } from '../../database/table';
import type { Table } from '../../database/table';
import { WARNING_REQUEST } from '../../engine/request';
import type { Request } from '../../engine/request';
import type { Phase } from '../../model/group';
import { writtenKind } from '../drafts/draft';
import type { Draft } from '../drafts/draft';
import { UNCOPYABLE, UNSENDABLE } from '../entities/codec';
import type { Codec } from '../entities/codec';
import { isCascade } from '../entities/entity-rules';
import type { EntityRules, PlacedRule, ReachableRules } from '../entities/entity-rules';
import { entityNamed, isComputed, isEntityLike, readColumn, readField, referenceOf } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { Session } from '../session/session';
import type { StoredRow } from './stored-row';

/** The entity that the row is once it is written, where several share a table. */
function entityOf(draft: Draft, stored: StoredRow | undefined): Draft['metadata'] {
  const kind = writtenKind(draft);
  const named = kind === undefined ? undefined : entityNamed(draft.metadata, kind);
  return named ?? stored?.metadataOr(draft.metadata) ?? draft.metadata;
}

interface Recheck {
  readonly reachable: ReachableRules;
  /** Tells which of the rules that only warn had to wait. */
  readonly isAwaited?: (placed: PlacedRule) => boolean;
  /** The row before it was written. It is absent where there were too many rows to keep. */
  readonly before: Change | undefined;
  /** The change that was written, which for an update builder is the patch. */
  readonly written: Change | undefined;
}

/** A draft with its rules and what is stored: all that is known of one row while it is validated. */
export class Change {
  readonly session: Session;
  readonly draft: Draft;
  readonly rules: EntityRules;
  readonly request: Request;
  readonly table: Table;
  readonly stored: StoredRow | undefined;
  /** Collections that were read for the rules, by path. */
  collections: Map<string, unknown> | undefined;
  /** The row that an upsert proposed, where it turned out to be an update. */
  proposed: Change | undefined;
  /** A duplicate is no violation. One that no index would stop is `dropped` from the statement. */
  ignoresDuplicates = false;
  dropped = false;
  /** The rules that read a value which only the database will know. They run once the row is written. */
  postponed: Set<PlacedRule> | undefined;
  /** It is set where the row has been written, and is validated by the rules that had to wait for that. */
  recheck: Recheck | undefined;
  /** The rules that another validation of the same row runs. */
  runElsewhere: readonly PlacedRule[] | undefined;
  readonly phase: Phase | 'warning';
  private transformed: Map<ColumnMetadata, unknown> | undefined;
  private earlyChange: Change | undefined;

  /** The session must have read the entity's table. */
  constructor(session: Session, draft: Draft, stored?: StoredRow, phase: Phase | 'warning' = draft.operation) {
    this.session = session;
    this.draft = draft;
    this.stored = stored;
    this.phase = phase;
    this.rules = session.installation.rulesOf(entityOf(draft, stored));
    this.request = phase === 'warning' ? WARNING_REQUEST : session.requestFor(this.rules, phase);
    this.table = session.tableOf(draft.metadata);
  }

  get codec(): Codec {
    return this.session.installation.codec;
  }

  get reachable(): ReachableRules {
    return this.recheck?.reachable ?? this.rules.reachableBy(this.request, this.phase);
  }

  /** The rule is a cascade into stored JSON that has no rule for this phase. */
  findsNothingBehind(placed: PlacedRule): boolean {
    if (this.phase !== 'remove' && this.phase !== 'commit') return false;
    return !this.reachable.rules.includes(placed) && this.rules.reachableBy(this.request).rules.includes(placed);
  }

  /** Only the rules that read a changed value run. */
  get isOnlyChanged(): boolean {
    const { extent, loaded } = this.draft;
    return extent === 'row' && loaded !== undefined && this.session.onlyChangedFor(this.rules);
  }

  get mayWarn(): boolean {
    const { phase, session, rules } = this;
    return (phase === 'create' || phase === 'update') && session.installation.mayWarn(rules.metadata);
  }

  /** Gives the same change as the group `Warning` sees it. */
  forWarnings(): Change {
    const { recheck, rules, proposed, ignoresDuplicates, collections } = this;
    const change = new Change(this.session, this.draft, this.stored, 'warning');
    const refusing = rules.reachableBy(this.request);
    Object.assign(change, { proposed, ignoresDuplicates, collections });
    change.transformed = this.transformed ??= new Map();
    change.runElsewhere = refusing.dynamic ? undefined : refusing.rules.filter((placed) => !isCascade(placed));
    const awaited = recheck && change.reachable.rules.filter((placed) => recheck.isAwaited?.(placed));
    if (recheck && awaited) change.recheck = { ...recheck, reachable: { rules: awaited, dynamic: false } };
    return change;
  }

  /** Its rules only warn. */
  get refusesNothing(): boolean {
    return this.phase === 'warning' || this.session.installation.reportOnly;
  }

  /** A duplicate that the statement is to ignore may be left out of it. */
  get mayBeDropped(): boolean {
    return this.ignoresDuplicates && !this.refusesNothing;
  }

  /** The row is validated as it is stored, with no write at hand that led there. */
  get isFinal(): boolean {
    return this.draft.extent === 'stored' && !this.recheck;
  }

  postpone(placed: PlacedRule): void {
    (this.postponed ??= new Set()).add(placed);
  }

  /** The database computes the column anew as it writes this row. */
  recomputes(column: ColumnMetadata): boolean {
    const { operation, extent, values } = this.draft;
    const live = this.table.columns.get(column.databaseName);
    if (extent === 'stored' || !(isComputed(column) || live?.generated)) return false;
    if (operation === 'create') return true;
    const names = [...values.keys()];
    if (!column.isVirtualProperty) return names.some((name) => live?.dependsOn(name));
    const text = column.query?.('').toLowerCase() ?? '';
    return names.some((name) => text.includes(name.toLowerCase()));
  }

  /** The same row before the listeners ran. */
  get early(): Change {
    const { early } = this.draft;
    return early ? (this.earlyChange ??= new Change(this.session, early, this.stored, this.phase)) : this;
  }

  /** The same change to a row of a child entity. */
  as(metadata: Draft['metadata']): Change {
    return new Change(this.session, { ...this.draft, metadata }, this.stored, this.phase);
  }

  writes({ databaseName }: ColumnMetadata): boolean {
    return this.draft.values.has(databaseName);
  }

  storedValue(column: ColumnMetadata): unknown {
    const { loaded } = this.draft;
    return this.stored ? this.stored.value(column) : loaded && readColumn(column, loaded);
  }

  /** The column's value once the write is done, before its transformer. */
  value(column: ColumnMetadata): unknown {
    const value = this.draft.values.get(column.databaseName);
    if (value === undefined && !this.writes(column)) return this.storedValue(column);
    return value instanceof SqlValue && value.increment && this.stored ? this.stored.incremented(column) : value;
  }

  /** What TypeORM sends. In an insert, `undefined` is the column's default. */
  parameter(column: ColumnMetadata): unknown {
    const preview = this.preview(column);
    if (preview !== UNCOPYABLE) return preview;
    const parameter = this.codec.parameter(column, this.value(column));
    this.transformed?.set(column, parameter);
    return parameter;
  }

  /** As `parameter`, but unknown where the transformer would have to run on the caller's own object. */
  preview(column: ColumnMetadata): unknown {
    if (this.transformed?.has(column)) return this.transformed.get(column);
    const value = this.value(column);
    const skipsTransformer = value instanceof PendingKey || (value === undefined && !column.isInsert);
    const parameter = skipsTransformer ? value : this.codec.preview(column, value);
    // A transformer is the user's code, and may be slow.
    if (column.transformer) (this.transformed ??= new Map()).set(column, parameter);
    return parameter;
  }

  /** The text that the column will hold. It is `undefined` where only the database will know. */
  cell(column: ColumnMetadata): Cell | undefined {
    if (this.stored && !this.writes(column)) return this.stored.text(column.databaseName);
    if (column.isDiscriminator) return String(this.rules.metadata.discriminatorValue);
    const parameter = this.parameter(column);
    if (parameter instanceof PendingKey) return parameter;
    return parameter === undefined && this.draft.operation === 'create'
      ? this.defaultCell(column)
      : this.codec.textOfParameter(parameter);
  }

  private defaultCell(column: ColumnMetadata): Cell | undefined {
    if (column.isVersion) return '1';
    const stored = this.table.columns.get(column.databaseName);
    return stored ? stored.defaultText : null;
  }

  /** On create: it is left out, and the database or TypeORM gives it a value. */
  isFilledLater(column: ColumnMetadata): boolean {
    if (this.writes(column)) return this.draft.values.get(column.databaseName) instanceof PendingKey;
    if (this.draft.operation !== 'create' || this.draft.extent === 'stored') return false;
    const byTypeorm =
      column.isGenerated || column.isVersion || column.isDiscriminator || column.asExpression !== undefined;
    const transformed = column.transformer && this.parameter(column);
    const byTransformer = transformed != null && transformed !== UNSENDABLE;
    return byTypeorm || byTransformer || column.default != null || this.defaultCell(column) !== null;
  }

  changesColumn(column: ColumnMetadata): boolean {
    if (!this.writes(column)) return false;
    const [value, cell] = [this.value(column), this.cell(column)];
    if (cell === undefined || cell instanceof PendingKey) return true;
    const stored = this.storedValue(column);
    if (stored === undefined && !this.stored) return true;
    const storedText = this.stored ? this.stored.text(column.databaseName) : this.codec.text(column, stored);
    if (sameText(this.table.columns.get(column.databaseName), cell, storedText ?? null)) return false;
    if (column.transformer && !this.codec.storesDifferentlyEachTime(column, value)) {
      // A Date has many spellings, so its time is compared.
      const parameter = this.parameter(column);
      return !(parameter instanceof Date) || !isDeepStrictEqual(parameter, this.codec.parameter(column, stored));
    }
    return !isDeepStrictEqual(value, stored) && cell !== this.codec.text(column, stored);
  }

  /** The write gives the field a value, which may be the one that it has. */
  touches(field: Field): boolean {
    const { draft } = this;
    if (field.kind === 'transient') return readField(draft.given, field) !== undefined;
    return draft.relations?.has(field.path) === true || field.columns.some((column) => this.writes(column));
  }

  changes(field: Field): boolean {
    const { draft } = this;
    if (draft.operation !== 'update' || draft.extent === 'stored') return draft.operation !== 'remove';
    if (field.kind === 'transient') return this.touches(field);
    if (field.kind === 'collection') return draft.relations?.get(field.path) === 'members';
    return field.columns.some((column) => this.changesColumn(column));
  }

  /**
   * The object that a reference points at, where the field cannot show it because that object has no key: it is inserted
   * with this row, and the field is the id column; or it is not saved at all, and TypeORM ignores it.
   */
  keylessTargetOf(field: Field): object | undefined {
    const { extent, given, related } = this.draft;
    if (field.kind === 'column') {
      const [column] = field.columns;
      const isPending = column.relationMetadata && this.value(column) instanceof PendingKey;
      return isPending ? related?.get(column.relationMetadata?.propertyPath as string) : undefined;
    }
    const target = field.kind === 'relation' && extent === 'row' ? readField(given, field) : undefined;
    const isMissing = (column: ColumnMetadata): boolean =>
      !this.writes(column) && referenceOf(column, target) === undefined;
    return isEntityLike(target) && field.columns.some(isMissing) ? target : undefined;
  }

  /** The texts of a stored row's primary key. */
  get id(): string[] | undefined {
    if (this.stored) return this.stored.id;
    const { identifier, metadata } = this.draft;
    const id =
      identifier && metadata.primaryColumns.map((column) => this.codec.text(column, readColumn(column, identifier)));
    return id?.every((text) => typeof text === 'string') ? id : undefined;
  }
}
