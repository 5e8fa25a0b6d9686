import type { EntityMetadata } from 'typeorm';
import { frozenError } from '../../engine/clean/clean-root';
import type { Mode, Unclean } from '../../engine/clean/cleaning';
import type { Fields } from '../../model/context';
import { extend, isObject } from '../../model/objects';
import { formatPath } from '../../model/path';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import type { EntityRules } from '../entities/entity-rules';
import { entityNamed, readColumn } from '../entities/fields';
import type { Builder } from '../internals/builder';
import { RowCleaning, cannotClean } from '../rows/row-cleaning';
import type { Call } from '../session/session';

/**
 * Cleans the values of an insert or an update builder, before its listeners and again after them. An instance of the
 * entity is cleaned in place, as in a `save`. Any other object may be shared, so the builder gets a copy of it.
 */
export class StatementCleaning {
  private readonly call: Call;
  private readonly metadata: EntityMetadata;
  private readonly map: Builder['expressionMap'];
  private readonly cleaning: RowCleaning;
  private readonly unclean = new Map<unknown, Unclean[]>();
  /** These are the copies as they were before TypeORM got them. */
  private readonly handedOn = new Map<object, Fields>();
  private hasFailed = false;

  /** @param builder is a snapshot of the caller's */
  constructor(call: Call, builder: Builder, metadata: EntityMetadata) {
    this.call = call;
    this.metadata = metadata;
    this.map = builder.expressionMap;
    this.cleaning = new RowCleaning(call.installation, call.settings.context);
  }

  private get rows(): object[] {
    return [this.map.valuesSet].flat().filter(isObject);
  }

  /** Under `reportOnly`, what keeps a cleaner from running is a warning. */
  private attempt(work: () => void): void {
    try {
      if (!this.hasFailed) work();
    } catch (error) {
      if (!this.call.installation.reportOnly) throw error;
      this.hasFailed = true;
      this.call.warnings.addFailure(this.metadata.name, error);
    }
  }

  /** Gives the entity that the row is once it is written, where the statement says so. An upsert may meet a child's row. */
  private entityOf(row: object): EntityMetadata | undefined {
    const { metadata } = this;
    if (this.map.queryType === 'insert') return this.map.onUpdate && metadata.findInheritanceMetadata(row);
    const kind = metadata.discriminatorColumn && readColumn(metadata.discriminatorColumn, row);
    return kind === undefined ? undefined : entityNamed(metadata, kind);
  }

  private cleanRow(object: object, modeFor: (rules: EntityRules) => Mode): void {
    const { installation } = this.call;
    const rules = installation.rulesOf(this.entityOf(object) ?? this.metadata);
    const row = { rules, object, isPartial: this.map.queryType === 'update' };
    const unclean = this.cleaning.clean(row, installation.reportOnly ? 'report' : modeFor(rules));
    if (unclean.length > 0) this.unclean.set(object, unclean);
    else this.unclean.delete(object);
  }

  beforeListeners(): void {
    const { map, cleaning } = this;
    this.attempt(() => {
      for (const row of this.rows) {
        const isEntity = ({ metadata: { target } }: EntityRules): boolean =>
          typeof target === 'function' && row instanceof target;
        this.cleanRow(row, (rules) => (isEntity(rules) ? 'in place' : 'copy'));
      }
    });
    const latest = (row: unknown): unknown => (isObject(row) ? cleaning.copies.latestOf(row) : row);
    map.valuesSet = Array.isArray(map.valuesSet) ? map.valuesSet.map(latest) : latest(map.valuesSet);
    for (const copy of cleaning.copies.pairs.values()) this.handedOn.set(copy, { ...copy });
  }

  /** The statement may meet rows of a child entity, and cannot give them a value of their own. */
  private checkChildren(object: object): void {
    const { installation, settings } = this.call;
    if (this.map.queryType === 'update' ? this.entityOf(object) : !this.map.onUpdate) return;
    for (const child of this.metadata.childEntityMetadatas) {
      const rules = installation.rulesOf(child);
      const row = { rules, object, isPartial: true };
      const [unclean] = rules.mayClean ? new RowCleaning(installation, settings.context).clean(row, 'report') : [];
      if (!unclean) continue;
      const problem = `which the other rows of ${this.metadata.name} lack. Write through the repository of ${child.name}, or give a clean value.`;
      throw cannotClean(rules, formatPath(unclean.path), problem);
    }
  }

  /** These parts of a statement write values that no cleaner sees. */
  private checkSql(statement: Statement): void {
    const { insertColumns } = this.map;
    for (const rules of this.call.installation.familyRulesOf(this.metadata)) {
      const paths = rules.cleanedColumns.map(({ path }) => path);
      if (paths.length > 0) statement.conflict(true);
      const path = paths.find((each) => insertColumns.length === 0 || insertColumns.includes(each));
      if (!statement.isFromSelect || path === undefined) continue;
      const fix =
        'Insert the values themselves, or clean them in the SQL and write inside withValidation({ skip: true }).';
      throw cannotClean(rules, path, `which cannot change the rows of a select. ${fix}`);
    }
  }

  afterListeners(statement: Statement): void {
    this.attempt(() => {
      if (statement.kind === 'insert') this.checkSql(statement);
      for (const row of this.rows) {
        this.cleanRow(row, () => 'in place');
        if (this.cleaning.copies.latestOf(row) !== row) throw frozenError(this.metadata.name);
        if (!this.unclean.has(row)) this.checkChildren(row);
      }
    });
  }

  /** Violations name the caller's own object. */
  annotate(draft: Draft): Draft {
    const { given, origin } = draft;
    const [root, unclean] = [given && this.cleaning.copies.originalOf(given), this.unclean.get(given)];
    return root === given && !unclean ? draft : extend(draft, { origin: extend(origin, { root }), unclean });
  }

  /** Gives the caller's objects what TypeORM and the listeners have set on their copies, such as a generated id. */
  finish(): void {
    const { copies } = this.cleaning;
    for (const [copy, before] of this.handedOn) {
      for (const [key, value] of Object.entries(copy)) {
        if (!Object.is(value, before[key])) Reflect.set(copies.originalOf(copy), key, value);
      }
    }
  }
}
