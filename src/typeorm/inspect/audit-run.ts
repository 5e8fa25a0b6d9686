import type { Finding } from '../../engine/finding';
import { GraphNode } from '../../engine/graph-node';
import type { Entry, Subject } from '../../engine/graph-node';
import type { Host, Lookup } from '../../engine/host';
import { Run } from '../../engine/run';
import type { ValidationContext } from '../../model/context';
import { propertiesOf } from '../../model/path';
import type { Rule } from '../../model/rule';
import { comparesStored } from '../../model/spec';
import type { Container } from '../entities/entity-rules';
import { DatabaseHost } from '../lookups/database-host';
import type { Auditor, RuleKind } from '../lookups/kind';
import { isLeftToDatabase, kindOf } from '../lookups/kinds';
import type { Change } from '../rows/change';
import { RowState } from '../rows/row-state';
import { RowSubject } from '../rows/row-subject';
import type { Session } from '../session/session';

/** Runs the rules on a page of stored rows. */

/**
 * Whether a rule is to run.
 *
 * @param prefix the path of the object that has the rule, with a dot
 */
export type Gate = (rule: Rule, prefix: string, change: Change) => boolean;

function gated(entry: Entry | undefined, gate: Gate, prefix: string, change: Change): Entry | undefined {
  if (!entry || 'node' in entry || !entry.subject) return entry;
  const { subject } = entry;
  const inner =
    subject instanceof RowSubject
      ? new StoredSubject(subject.row, subject.container, gate)
      : new StoredValue(entry.object, subject, gate, prefix, change);
  return { ...entry, subject: inner };
}

/** Nothing is being written, so rules see no operation. */
class StoredSubject extends RowSubject {
  private readonly gate: Gate;

  constructor(row: RowState, container: Container, gate: Gate) {
    super(row, container);
    this.gate = gate;
  }

  override get operation(): undefined {
    return undefined;
  }

  override stateFor(rule: Rule): object | undefined {
    return this.gate(rule, this.container.prefix, this.row.change) ? super.stateFor(rule) : undefined;
  }

  /** Related rows are audited as entities of their own. */
  override enter(cascade: Rule, child: object, inCollection: boolean): Entry | undefined {
    const { row, container, gate } = this;
    if (row.change.rules.place(container, cascade).field?.relation) return undefined;
    return gated(
      super.enter(cascade, child, inCollection),
      gate,
      `${container.prefix}${cascade.property}.`,
      row.change,
    );
  }
}

/** An object inside a column. */
class StoredValue implements Subject {
  readonly operation = undefined;
  readonly previous = undefined;
  readonly changed = (): boolean => true;
  readonly stateFor: Subject['stateFor'];
  readonly enter: Subject['enter'];
  readonly prefix: string;

  constructor(object: object, inner: Subject, gate: Gate, prefix: string, change: Change) {
    this.prefix = prefix;
    this.stateFor = (rule) => (!comparesStored(rule.spec) && gate(rule, prefix, change) ? object : undefined);
    this.enter = (cascade, child, inCollection) =>
      gated(inner.enter(cascade, child, inCollection), gate, `${prefix}${cascade.property}.`, change);
  }
}

/** Gives the path at which the finding's rule is declared. A violation's own path may hold a stored map's keys. */
export function declaredPathOf({ node, rule, path }: Finding): string {
  // A cleaner's finding has no node.
  if (!node) return propertiesOf(path).join('.');
  const { subject } = node;
  const holder =
    subject instanceof RowSubject ? subject.container : subject instanceof StoredValue ? subject : undefined;
  const prefix = holder?.prefix ?? '';
  return rule?.property === undefined ? prefix.slice(0, -1) : prefix + rule.property;
}

export type Auditors = ReadonlyMap<RuleKind, Auditor>;

function hostFor(session: Session, auditors: Auditors): Host {
  const ask = (lookups: readonly Lookup[]): Promise<boolean[]> =>
    new DatabaseHost({ session, changes: [] }).lookUp(lookups);
  const auditorOf = ({ spec }: Lookup): Auditor | undefined => auditors.get(kindOf(spec));
  return {
    manager: session.manager,
    serial: true,
    async lookUp(lookups) {
      const together = lookups.filter((lookup) => !auditorOf(lookup));
      const found = together.length > 0 ? await ask(together) : [];
      const results: boolean[] = [];
      let next = 0;
      for (const lookup of lookups) {
        const auditor = auditorOf(lookup);
        results.push(auditor ? (auditor.answer(lookup) ?? (await ask([lookup]))[0]) : found[next++]);
      }
      return results;
    },
  };
}

/** A database rule of the user's own may rely on the other rules of its class having passed. */
const isOwnOnClass = ({ property, database, spec }: Rule): boolean =>
  property === undefined && database && spec.judge.type !== 'lookup';

/** Neither `failFast` nor the limit on violations may hide a row. */
class UnlimitedRun extends Run {
  override record(finding: Finding): void {
    (this.findings ??= []).push(finding);
    const { node, rule } = finding;
    // A failed `Assert` must not keep its row out of the total of a `NoOverlap` or a `RowCount`.
    if (node && (rule?.property !== undefined || node.type?.model.rules.some(isOwnOnClass)))
      (node.failed ??= new Set()).add(rule?.property);
  }
}

const NO_ROOTS = new Map<object, GraphNode>();

/** The findings of each change. */
export async function runRules(
  changes: readonly Change[],
  auditors: Auditors,
  context: ValidationContext,
  gate: Gate,
): Promise<Finding[][]> {
  const { session } = changes[0];
  const roots = changes.map((change) => {
    const { root } = change.rules;
    const row = new RowState(change, NO_ROOTS, isLeftToDatabase);
    const view = row.views.of(root);
    const node = new GraphNode(view, view, root.type, { root: view }, undefined, new StoredSubject(row, root, gate));
    return { node, request: change.request };
  });
  const run = new UnlimitedRun(session.installation.engine, context, false, hostFor(session, auditors));
  await run.execute(roots);
  const byOrigin = new Map(roots.map(({ node }) => [node.origin, [] as Finding[]]));
  for (const finding of run.findings ?? []) byOrigin.get(finding.origin)?.push(finding);
  return [...byOrigin.values()];
}
