import type { EntityMetadata } from 'typeorm';
import type { Key } from '../../database/key';
import type { Table } from '../../database/table';
import type { Spec } from '../../model/spec';
import type { PlacedRule } from '../entities/entity-rules';
import { namesOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import type { Session } from '../session/session';
import { describeEdit } from './repair';
import type { Repair } from './repair';

/**
 * Something that the rules need and the database lacks, such as a unique index, as `validation.check` finds it.
 *
 * @example
 * for (const { entity, path, message, fix } of await validation.check()) console.warn(entity, path, message, fix);
 */
export interface SchemaFinding {
  code:
    | 'MISSING_TABLE'
    | 'MISSING_COLUMN'
    | 'COLUMN_TOO_NARROW'
    | 'MISSING_INDEX'
    | 'MISSING_FOREIGN_KEY'
    | 'NO_ROW_LOCK'
    | 'HIDDEN_ROWS'
    | 'MISSING_CHECK'
    | 'MISSING_EXCLUSION'
    | 'UNVALIDATED_CONSTRAINT'
    | 'STALE_CONSTRAINT'
    | 'UNKNOWN_CONSTRAINT';
  entity: string;
  /** The property, or `''` for the entity itself. */
  path: string;
  message: string;
  fix: string;
}

export interface Gap {
  readonly finding: SchemaFinding;
  /** Absent where the fix takes a decision that no migration can make. */
  readonly repair: Repair | undefined;
}

/** A constraint, or a part of one, in its place on an entity. */
export interface RuleUse {
  readonly placed: PlacedRule;
  readonly spec: Spec;
  readonly entity: string;
  readonly path: string;
  /** Every row must meet it, so the schema can say the same. */
  readonly always: boolean;
  /** How many `Each` stand around it. */
  readonly depth: number;
}

export function usesOf(placed: PlacedRule): RuleUse[] {
  const visit = (spec: Spec, outerAlways: boolean, depth: number): RuleUse[] => {
    const { judge, options } = spec;
    const always = outerAlways && !options.when;
    if (judge.type === 'each') return judge.parts.flatMap((part) => visit(part, always, depth + 1));
    if (judge.type !== 'composition') {
      return [{ placed, spec, always, depth, entity: placed.container.metadata.name, path: placed.field?.path ?? '' }];
    }
    if (judge.mode === 'none') return [];
    return judge.parts.flatMap((part) => visit(part, always && judge.mode === 'all', depth));
  };
  return visit(placed.rule.spec, true, 0);
}

/** Gathers what the live schema lacks. */
export class SchemaReport {
  readonly session: Session;
  /** They are kept by what is missing, which the entities of one table can all miss. */
  readonly gaps = new Map<string, Gap>();
  /** The keys that the repairs make unique. */
  readonly planned: Key[] = [];

  constructor(session: Session) {
    this.session = session;
  }

  add(identity: string, finding: Omit<SchemaFinding, 'fix'>, remedy: Repair | string): void {
    if (this.gaps.has(identity)) return;
    const repair = typeof remedy === 'string' ? undefined : remedy;
    const fix = repair ? `${repair.up};${repair.edit ? ` then ${describeEdit(repair.edit)}` : ''}` : (remedy as string);
    this.gaps.set(identity, { finding: { ...finding, fix }, repair });
  }
}

export const howToLock = ({ kind, quoted }: Table): string =>
  kind === 'view'
    ? `Use the table behind ${quoted}, or a view that this role can select FOR UPDATE.`
    : `Grant the role UPDATE on one column of ${quoted}, with an UPDATE policy for these rows if the table has policies.`;

/** Gives the entity's table, if the database has it and all these columns. */
export function liveTableOf(
  session: Session,
  metadata: EntityMetadata,
  columns: readonly ColumnMetadata[],
): Table | undefined {
  const table = session.tableOf(metadata);
  return table.isLive && namesOf(columns).every((name) => table.columns.has(name)) ? table : undefined;
}
