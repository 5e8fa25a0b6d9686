import type { Engine } from '../../engine/engine';
import { ConstraintViolationError } from '../../engine/errors';
import type { Finding } from '../../engine/finding';
import { GraphNode } from '../../engine/graph-node';
import { Run } from '../../engine/run';
import type { Root } from '../../engine/run';
import type { Violation } from '../../engine/violation';
import { joinPaths, segmentsOf } from '../../model/path';
import { inUse } from '../../model/registry';
import type { Spec } from '../../model/spec';
import { isBareReference } from '../drafts/draft';
import type { ColumnMetadata } from '../entities/fields';
import { DatabaseHost } from '../lookups/database-host';
import type { Batch } from '../lookups/kind';
import { isLeftToDatabase } from '../lookups/kinds';
import { validateColumns } from '../refusals/column-rules';
import type { Change } from '../rows/change';
import { loadCollections } from '../rows/collections';
import { missingCollections } from '../rows/relevance';
import { RowState } from '../rows/row-state';
import { RowSubject } from '../rows/row-subject';
import type { Session } from '../session/session';
import { PatchRun } from './patch-run';
import { batchOf } from './plan';
import type { Planned } from './plan';
import { RefusedPaths } from './refused-paths';

interface ValidationOptions {
  /** The rows are those that one patch matches. What is wrong with the patch itself is reported once. */
  readonly patch?: Change;
  /** It runs the group `Warning`. */
  readonly onlyWarns?: boolean;
  /** What else the statement would be refused for. Like column rules, these yield to a declared rule. */
  readonly findings?: readonly Finding[];
}

const byRow = (first: Violation, second: Violation): number => (first.index ?? 0) - (second.index ?? 0);

/** Rules that refuse nothing take no lock and begin no transaction, so no other write waits for them. */
const withoutLocks = (batch: Batch, beforeLookups?: Batch['beforeLookups']): Batch => ({
  ...batch,
  locks: undefined,
  lockRows: undefined,
  postpone: undefined,
  prepare: undefined,
  beforeLookups,
});

/** A cascade that every group follows has already been reported, if its value is of the wrong shape. */
const isOwnWarning = ({ rule }: Finding): boolean => rule?.groups.length !== 0;

const uncleanOf = ({ draft: { unclean = [], origin, path } }: Change): Finding[] =>
  unclean.map((each) => ({ ...each, origin, path: joinPaths(path, each.path) }));

/** Validates the changes of a write, in one batch or in several, and gathers all that is wrong with them. */
export class RowValidation {
  readonly violations: Violation[] = [];
  private truncated = false;
  private run: Run | undefined;
  private readonly session: Session;
  private readonly options: ValidationOptions;
  private readonly seen = new Map<Spec, Set<string>>();
  private readonly refused = new RefusedPaths();
  /** This runs the group `Warning`, apart from the others so that a warning stops none of their rules. */
  private warner: RowValidation | undefined;
  private warned: Batch | undefined;

  constructor(session: Session, options: ValidationOptions = {}) {
    this.session = session;
    this.options = options;
  }

  /** While lookups wait: every rule so far has passed, and none waits for their answers. */
  get awaitsOnlyLookups(): boolean {
    return this.violations.length === 0 && this.run?.findings === undefined && this.run?.gates === 0;
  }

  /** Nothing more would be reported. */
  get isFull(): boolean {
    return this.truncated || (this.session.installation.engine.failFast && this.violations.length > 0);
  }

  /** A message may be the user's code, whose error must not fail a write that the rule itself would let pass. */
  private word(finding: Finding): Violation | undefined {
    const { installation, settings, warnings } = this.session;
    try {
      return installation.engine.toViolations([finding], settings.locale)[0];
    } catch (error) {
      if (!installation.reportOnly && !this.options.onlyWarns) throw error;
      return void warnings.addFailure(finding.entity, error);
    }
  }

  add(findings: readonly Finding[]): void {
    const { engine } = this.session.installation;
    for (const finding of findings) {
      if (this.isFull) return;
      if (this.violations.length >= engine.limits.violations) return void (this.truncated = true);
      const violation = this.word(finding);
      if (!violation) continue;
      this.violations.push(violation);
      if (finding.rule) this.refused.add(finding.origin, violation);
    }
  }

  private async runRules(batch: Batch, isIncluded?: (at: number) => boolean): Promise<Run> {
    const { changes } = batch;
    const { session, options } = this;
    const nodes = new Map<object, GraphNode>();
    const roots: Root[] = [];
    const cascades = changes.some(({ rules }) => rules.root.type.model.cascades.length > 0);
    this.run = undefined;
    for (let at = 0; at < changes.length; at++) {
      const change = changes[at];
      if (isIncluded?.(at) === false) continue;
      const { given, origin, path, operation, extent } = change.draft;
      const { root, all } = change.rules;
      if (all.length === 0 || (extent === 'stored' && !change.stored)) continue;
      if (operation !== 'create' || extent === 'stored')
        await loadCollections(session, [change], missingCollections(change));
      const row = new RowState(change, nodes, isLeftToDatabase);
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
    const host = new DatabaseHost(batch);
    const [{ engine }, { context }] = [session.installation, session.settings];
    const run = options.patch ? new PatchRun(engine, context, host, this.seen) : new Run(engine, context, false, host);
    this.run = run;
    try {
      const pending = run.execute(roots);
      if (pending) await pending;
    } finally {
      const preparing = host.close();
      if (preparing) await preparing;
    }
    return run;
  }

  /** Drops cascaded `{ id }` rows whose reference has already failed, and gives the other changes. */
  private addUnlessDangling(changes: readonly Change[], findings: readonly Finding[]): Change[] {
    const dangling = danglingAmong(changes, findings);
    this.add(
      findings.filter(({ node }) => !(node?.subject instanceof RowSubject && dangling.has(node.subject.row.change))),
    );
    return changes.filter((change) => !dangling.has(change));
  }

  validate(batch: Batch): Promise<void> {
    const { session } = this;
    if (session.installation.reportOnly) {
      const unlocked = withoutLocks(batch, batch.beforeLookups);
      return this.tolerating(batch, this.findViolations(unlocked)).then(() => this.warn(batch));
    }
    const finding = this.findViolations(batch);
    if (!inUse.warnings) return finding;
    return finding.then(() => (this.violations.length === 0 ? this.warn(batch) : undefined));
  }

  /** Keeps what was found before an error, which becomes a warning. */
  private tolerating({ changes }: Batch, work: Promise<void>): Promise<void> {
    return work.catch((error: unknown) => {
      this.session.tolerate(error, changes[0]?.draft.metadata);
      this.add(this.run?.findings ?? []);
    });
  }

  /** Runs the group `Warning` on the batch, once. It gives a promise only where there may be such a rule. */
  warn(batch: Batch): Promise<void> | undefined {
    if (this.warned === batch || !batch.changes.some(({ mayWarn }) => mayWarn)) return undefined;
    this.warned = batch;
    const warner = (this.warner ??= new RowValidation(this.session, { ...this.options, onlyWarns: true }));
    const changes = batch.changes.map((change) => change.forWarnings());
    const running = warner
      .runRules({ ...withoutLocks(batch), changes }, (at) => batch.changes[at].mayWarn)
      .then(({ findings = [] }) => warner.add(findings.filter(isOwnWarning)));
    return warner.tolerating(batch, running).then(() => {
      changes.forEach(({ postponed }, at) => postponed?.forEach((placed) => batch.changes[at].postpone(placed)));
      this.session.warnings.add(warner.violations.splice(0).sort(byRow));
    });
  }

  private async findViolations(batch: Batch): Promise<void> {
    const { changes } = batch;
    if (inUse.cleaners && !this.options.patch) this.add(changes.flatMap(uncleanOf));
    const run = await this.runRules(batch);
    const real = run.findings ? this.addUnlessDangling(changes, run.findings) : changes;
    this.truncated ||= run.truncated;
    if (this.isFull) return;
    const rows = real.map((change) => change.proposed ?? change);
    const patch = this.options.patch?.draft.values;
    // Of a patch, only a step gives each row a value of its own.
    const differs = (change: Change, column: ColumnMetadata): boolean =>
      !patch || change.value(column) !== patch.get(column.databaseName);
    this.add(
      await validateColumns(
        this.session,
        rows,
        (change, column) => differs(change, column) && !this.refused.hasColumn(change, column),
      ),
    );
  }

  /** Throws if anything was found. Under `reportOnly` it warns instead. */
  async conclude(): Promise<void> {
    const { patch, findings = [] } = this.options;
    if (patch && !this.isFull) {
      this.add(uncleanOf(patch));
      this.add(
        await validateColumns(this.session, [patch], (change, column) => !this.refused.hasColumn(change, column)),
      );
    }
    this.add(findings.filter(({ origin, path }) => !this.refused.has(origin, segmentsOf(path))));
    if (this.violations.length === 0) return;
    const violations = this.violations.sort(byRow);
    if (this.session.installation.reportOnly) return this.session.warnings.add(violations.splice(0));
    throw new ConstraintViolationError(violations, { truncated: this.truncated });
  }
}

/** Once the reference to such a row is refused, the row's own violations are noise. */
function danglingAmong(changes: readonly Change[], findings: readonly Finding[]): Set<Change> {
  const refused = new Set(findings.flatMap(({ rule, value }) => (rule?.database ? [value].flat() : [])));
  return new Set(changes.filter(({ draft }) => refused.has(draft.given) && isBareReference(draft)));
}

/** Throws if anything is wrong with the rows. */
export async function validateRows(planned: Planned, options?: ValidationOptions): Promise<void> {
  const validation = new RowValidation(planned.write, options);
  await validation.validate(batchOf(planned));
  await validation.conclude();
}

/** Makes one error of the violations that several validations found, within the limits. */
export function errorOf(
  { limits, failFast }: Engine,
  violations: readonly Violation[],
  wasTruncated = false,
): ConstraintViolationError {
  const truncated = wasTruncated || violations.length > limits.violations;
  return new ConstraintViolationError(violations.slice(0, failFast ? 1 : limits.violations), { truncated });
}
