import { ConstraintViolationError } from '../../engine/errors';
import type { Finding } from '../../engine/finding';
import { GraphNode } from '../../engine/graph-node';
import { Run } from '../../engine/run';
import type { Root } from '../../engine/run';
import type { Violation } from '../../engine/violation';
import { segmentsOf } from '../../model/path';
import type { Spec } from '../../model/spec';
import type { ColumnMetadata } from '../entities/fields';
import { DatabaseHost } from '../lookups/database-host';
import type { UniqueDelegate } from '../lookups/database-host';
import type { Change } from '../rows/change';
import { loadMissingCollections } from '../rows/collections';
import { isBareReference } from '../rows/draft';
import { Row } from '../rows/row';
import { RowSubject } from '../rows/row-subject';
import { judgeColumns } from '../schema/column-rules';
import type { Session } from '../session';
import { PatchRun } from './patch-run';
import { RefusedPaths } from './refused-paths';

interface JudgeOptions {
  /** The rows are those that one patch matches. What is wrong with the patch itself is reported once. */
  readonly patch?: Change;
  readonly delegate?: UniqueDelegate;
  /** What else the statement would be refused for. Like column rules, these yield to a declared rule. */
  readonly findings?: readonly Finding[];
}

/** Judges the changes of a write, in one batch or in several, and gathers all that is wrong with them. */
export class Judgement {
  readonly violations: Violation[] = [];
  private truncated = false;
  private readonly session: Session;
  private readonly options: JudgeOptions;
  private readonly seen = new Map<Spec, Set<string>>();
  private readonly refused = new RefusedPaths();

  constructor(session: Session, options: JudgeOptions = {}) {
    this.session = session;
    this.options = options;
  }

  /** Nothing more would be reported. */
  get isFull(): boolean {
    return this.truncated || (this.session.installation.engine.failFast && this.violations.length > 0);
  }

  add(findings: readonly Finding[]): void {
    const { engine } = this.session.installation;
    for (const finding of findings) {
      if (this.isFull) return;
      if (this.violations.length >= engine.limits.violations) return void (this.truncated = true);
      const [violation] = engine.toViolations([finding], this.session.settings.locale);
      this.violations.push(violation);
      if (finding.rule) this.refused.add(finding.origin, violation);
    }
  }

  private async runRules(changes: readonly Change[]): Promise<Run> {
    const { session, options } = this;
    const nodes = new Map<object, GraphNode>();
    const roots: Root[] = [];
    const cascades = changes.some(({ rules }) => rules.root.type.model.cascades.length > 0);
    for (const change of changes) {
      const { given, origin, path, operation, extent } = change.draft;
      const { root, all } = change.rules;
      if (all.length === 0 || (extent === 'stored' && !change.stored)) continue;
      if (operation !== 'create' || extent === 'stored') await loadMissingCollections(session, change);
      const row = new Row(change, nodes);
      const view = row.views.of(root);
      const node = new GraphNode(
        options.patch ? view : (given ?? view),
        view,
        root.type,
        origin,
        path,
        new RowSubject(row, root),
      );
      if (given && cascades) {
        // Another row may lead to this one, and ask for more groups.
        node.revisited = true;
        nodes.set(given, node);
      }
      roots.push({ node, request: change.request });
    }
    const host = new DatabaseHost(session, changes, options.delegate);
    const [{ engine }, { context }] = [session.installation, session.settings];
    const run = options.patch ? new PatchRun(engine, context, host, this.seen) : new Run(engine, context, false, host);
    const pending = run.execute(roots);
    if (pending) await pending;
    return run;
  }

  /** Gives the changes that are no phantoms. */
  private addUnlessPhantom(changes: readonly Change[], findings: readonly Finding[]): Change[] {
    const phantoms = phantomsAmong(changes, findings);
    this.add(
      findings.filter(({ node }) => !(node?.subject instanceof RowSubject && phantoms.has(node.subject.row.change))),
    );
    return changes.filter((change) => !phantoms.has(change));
  }

  async judge(changes: readonly Change[]): Promise<void> {
    const run = await this.runRules(changes);
    const real = run.findings ? this.addUnlessPhantom(changes, run.findings) : changes;
    this.truncated ||= run.truncated;
    if (this.isFull) return;
    const rows = real.map((change) => change.proposed ?? change);
    const patch = this.options.patch?.draft.values;
    // Of a patch, only a step gives each row a value of its own.
    const differs = (change: Change, column: ColumnMetadata): boolean =>
      !patch || change.value(column) !== patch.get(column.databaseName);
    this.add(
      await judgeColumns(
        this.session,
        rows,
        (change, column) => differs(change, column) && !this.refused.hasColumn(change, column),
      ),
    );
  }

  /** Throws if anything was found. */
  async conclude(): Promise<void> {
    const { patch, findings = [] } = this.options;
    if (patch && !this.isFull) {
      this.add(await judgeColumns(this.session, [patch], (change, column) => !this.refused.hasColumn(change, column)));
    }
    this.add(findings.filter(({ origin, path }) => !this.refused.has(origin, segmentsOf(path))));
    if (this.violations.length === 0) return;
    const violations = this.violations.sort((first, second) => (first.index ?? 0) - (second.index ?? 0));
    throw new ConstraintViolationError(violations, { truncated: this.truncated });
  }
}

/** Once the reference to such a row is refused, the row's own violations are noise. */
function phantomsAmong(changes: readonly Change[], findings: readonly Finding[]): Set<Change> {
  const refused = new Set(findings.flatMap(({ rule, value }) => (rule?.database ? [value].flat() : [])));
  return new Set(changes.filter(({ draft }) => refused.has(draft.given) && isBareReference(draft)));
}

export async function judge(session: Session, changes: readonly Change[], options?: JudgeOptions): Promise<void> {
  const judgement = new Judgement(session, options);
  await judgement.judge(changes);
  await judgement.conclude();
}
