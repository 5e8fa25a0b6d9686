import type { EntityMetadata } from 'typeorm';
import { Clean } from '../../constraints/clean';
import { Assert } from '../../constraints/cross-field';
import type { Column, Fault } from '../../database/table';
import type { Phase } from '../../model/group';
import { toPlainData } from '../../model/plain-data';
import { isMadeBy, withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { nameOf } from '../../model/target';
import { alwaysReadsRow, isCascade } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { pathOfColumn } from '../entities/fields';
import { schemaSpec } from '../entities/schema-spec';
import type { Guarantee } from '../lookups/kind';
import { findKind } from '../lookups/kinds';
import { faultSpec } from '../refusals/schema-findings';
import type { Session } from '../session/session';
import { argumentsOf, partsOf, sourceOf, targetNameOf, whereTextOf } from './constraint-text';
import { schemaNoteOf, withSchemaGuarantees } from './explain-applied';

export interface ExplainedConstraint {
  constraint: string;
  /** A violation has this code. */
  code: string;
  params: Record<string, unknown>;
  /** These are all its arguments, as text. */
  arguments: string;
  /** This is the entity in which it looks. */
  target?: string;
  where?: string;
  /** This is the source of the function of an `Assert` or a `Clean`. */
  predicate?: string;
  /** A composition and an `Each` have these. */
  parts?: ExplainedConstraint[];
}

/** What keeps a rule true. With `nothing`, the schema lacks something that the rule needs. */
export type Holder = 'database' | 'lock' | 'application' | 'nothing';

export interface ExplainedRule extends ExplainedConstraint {
  /** Within an entity, a declared rule has the same number in each kind of write. A column's rule has none. */
  id?: number;
  path: string;
  groups: string[];
  conditional: boolean;
  beforeListeners: boolean;
  /** It is `'decorator'`, `'column'`, or the name of a rule source. */
  source: string;
  declaredBy: string;
  guarantees: Guarantee[];
  heldBy: Holder;
  /** It refuses no write, since it is in the group `Warning` or `reportOnly` is on. */
  onlyWarns?: true;
  /** It changes the value before the rules see it. */
  cleans?: true;
  /** This is one more thing to know about it, such as why the database does not hold it. */
  note?: string;
}

function functionOf(spec: Spec): string | undefined {
  const { judge } = spec;
  if (judge.type === 'clean' && isMadeBy(spec, Clean)) return sourceOf(judge.clean);
  return judge.type === 'function' && isMadeBy(spec, Assert) ? sourceOf(judge.validate) : undefined;
}

function explainConstraint(spec: Spec): ExplainedConstraint {
  const { code, params, options } = spec;
  return {
    constraint: code,
    code: options.code ?? code,
    params: toPlainData(params) as Record<string, unknown>,
    arguments: argumentsOf(spec),
    target: targetNameOf(spec),
    where: whereTextOf(spec),
    predicate: functionOf(spec),
    parts: partsOf(spec)?.map(explainConstraint),
  };
}

function guaranteesOf(session: Session, placed: PlacedRule, phase: Phase): Guarantee[] {
  const { rule, inputs } = placed;
  const guarantees = withParts(rule.spec).flatMap((spec) => findKind(spec)?.guaranteeOf(session, placed, spec) ?? []);
  if (guarantees.length > 0 || phase === 'create' || isCascade(placed)) return guarantees;
  const isStored = (): boolean => inputs === 'all' || inputs.some(({ columns }) => columns.length > 0);
  const readsRow = phase !== 'update' || alwaysReadsRow(placed) || inputs.length > 1;
  return readsRow && isStored() ? [{ kind: 'row lock' }] : [];
}

/** A rule is held as well as its weakest part is. */
export function holderOf(all: readonly Guarantee[]): Holder {
  // A check that accepts more than its rule only comes on top of what else holds it.
  const guarantees = all.filter(({ kind, except }) => kind !== 'check' || !except);
  if (guarantees.some(({ kind }) => kind === 'missing')) return 'nothing';
  if (guarantees.length === 0 || guarantees.some(({ except }) => except)) return 'application';
  return guarantees.some(({ kind }) => kind.includes('lock')) ? 'lock' : 'database';
}

export function pathOfRule({ rule, container }: PlacedRule): string {
  return rule.property === undefined ? container.prefix.slice(0, -1) : container.prefix + rule.property;
}

export function explainRule(session: Session, placed: PlacedRule, phase: Phase): ExplainedRule {
  const { spec, groups, source, owner } = placed.rule;
  const isWritten = phase === 'create' || phase === 'update';
  const own = guaranteesOf(session, placed, phase);
  const guarantees = isWritten ? withSchemaGuarantees(session, placed, own) : own;
  const heldBy = holderOf(guarantees);
  return {
    path: pathOfRule(placed),
    ...explainConstraint(spec),
    groups: groups.map(({ name }) => name),
    conditional: spec.options.when !== undefined,
    beforeListeners: spec.options.beforeListeners === true,
    source,
    declaredBy: nameOf(owner),
    guarantees,
    heldBy,
    note: isWritten && heldBy !== 'database' ? schemaNoteOf(session, placed) : undefined,
  };
}

function faultOf(column: Column): Fault {
  if (column.maxLength !== undefined) return 'Size';
  return column.labels ? 'OneOf' : column.range ? 'Range' : 'ColumnType';
}

/** Gives the rules that the live columns imply. */
export function explainColumns(session: Session, metadata: EntityMetadata): ExplainedRule[] {
  const table = session.tableOf(metadata);
  return session.installation.derivedColumnsOf(metadata).flatMap((source) => {
    const column = table.isLive && table.columns.get(source.databaseName);
    if (!column || column.generated) return [];
    return [...(column.notNull ? [schemaSpec('NotNull')] : []), faultSpec(faultOf(column), column)].map((spec) => ({
      path: pathOfColumn(source),
      ...explainConstraint(spec),
      groups: [],
      conditional: false,
      beforeListeners: false,
      source: 'column',
      declaredBy: typeof source.target === 'function' ? source.target.name : metadata.name,
      guarantees: [{ kind: 'column', name: column.typeLabel }],
      heldBy: 'database',
    }));
  });
}
