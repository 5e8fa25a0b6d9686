import type { DataSource, EntityMetadata, EntitySubscriberInterface } from 'typeorm';
import { Catalog } from '../../database/catalog';
import type { Dialect } from '../../database/dialect';
import { Engine } from '../../engine/engine';
import type { ValidatorOptions } from '../../engine/options';
import { WARNING_REQUEST } from '../../engine/request';
import { noteEntity } from '../../model/class-validator-hook';
import type { GroupOrSequence, LifecycleGroups, Phase } from '../../model/group';
import { STANDARD_GROUPS, checkLifecycleGroups } from '../../model/lifecycle';
import { inUse } from '../../model/registry';
import { remember } from '../../model/remember';
import type { Mapping } from '../../model/rule-source';
import type { Class, RuleTarget } from '../../model/target';
import { Codec } from '../entities/codec';
import { EntityRules } from '../entities/entity-rules';
import { familyOf, storedColumnsOf, targetOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { embeddedTargetOf, indexMappings } from '../entities/mappings';
import type { Setup } from '../entities/setup';
import type { WithValidationOptions } from './ambient';
import { entryOfOriginal } from './data-source-copy';
import { readDatabaseErrors } from './database-errors';
import type { DatabaseErrors } from './database-errors';
import { refuseOldCopies } from './old-copies';

/**
 * A rule that the database could hold, as an `applyToSchema` function sees it.
 *
 * @example
 * installValidation(dataSource, { applyToSchema: (rule: SchemaRule) => rule.entity !== 'AuditEntry' });
 */
export interface SchemaRule {
  readonly entity: string;
  /** It is the property, or `''` for a rule on the entity's class. */
  readonly path: string;
  /** It is the rule's name, such as `'Min'`. */
  readonly constraint: string;
  /** Its violations have this code. */
  readonly code: string;
  readonly params: Readonly<Record<string, unknown>>;
  readonly becomes: 'check' | 'unique index' | 'foreign key' | 'exclusion constraint';
}

/**
 * The options of `installValidation`. They apply to every write of the data source.
 *
 * @example
 * const options: InstallOptions = { precheck: true, deriveFromColumns: false };
 * installValidation(dataSource, options);
 */
export interface InstallOptions extends ValidatorOptions, Pick<WithValidationOptions, 'onlyChanged' | 'onWarning'> {
  /** What each kind of write asks for, unless `@ValidateOn` or `withValidation` says otherwise. */
  readonly groups?: LifecycleGroups;
  /** Whether columns give rules of their own. Default `true`. */
  readonly deriveFromColumns?: boolean | ((column: ColumnMetadata) => boolean);
  /** `false` leaves a `QueryFailedError` as it is, unless a declared rule stands for it. */
  readonly mapErrors?: boolean;
  /**
   * The words for the violations of constraints that you wrote by hand, by their names in the database.
   *
   * @example
   * databaseErrors: { bookings_no_overlap: { path: 'start', code: 'RoomTaken', message: 'is already booked' } }
   */
  readonly databaseErrors?: DatabaseErrors;
  /**
   * Whether database rules ask before the write. With `'auto'`, the default, one that an index or a foreign key enforces
   * asks only where that changes the answer. It is also the default for `IsUnique`'s option of this name.
   */
  readonly precheck?: boolean | 'auto';
  /** Every violation goes to `onWarning`, and the write goes on as in bare TypeORM. It is for trying rules out. */
  readonly reportOnly?: boolean;
  /**
   * With `true`, TypeORM's `synchronize` and `migration:generate` also create the indexes and constraints that the rules
   * imply, so that raw SQL cannot break them. A function chooses among the rules. The default is `false`.
   */
  readonly applyToSchema?: boolean | ((rule: SchemaRule) => boolean);
}

/** What the layers above give an installation. */
export interface Parts {
  readonly dialect: Dialect;
  subscriberFor(catalog: Catalog): EntitySubscriberInterface;
  /** Throws for a mistake in an entity's rules. */
  checkEntity(setup: Setup, rules: EntityRules, commitGroups: Required<LifecycleGroups>['commit']): void;
}

const installations = new WeakMap<DataSource, Installation>();

/** Validation on one data source. */
export class Installation implements Setup {
  readonly dataSource: DataSource;
  readonly engine: Engine;
  readonly dialect: Dialect;
  readonly codec: Codec;
  readonly catalog: Catalog;
  readonly groups: Required<LifecycleGroups>;
  readonly mapErrors: boolean;
  readonly databaseErrors: ReturnType<typeof readDatabaseErrors>;
  readonly precheck: boolean | 'auto';
  readonly onlyChanged: boolean;
  readonly onWarning: InstallOptions['onWarning'];
  /** No rule refuses a write, and no cleaner changes one. */
  readonly reportOnly: boolean;
  readonly applyToSchema: NonNullable<InstallOptions['applyToSchema']>;
  /** Some entity has a rule across rows. Without one, no write looks for them. */
  hasRulesAcrossRows = false;
  private readonly derives: (column: ColumnMetadata) => boolean;
  private readonly subscriber: EntitySubscriberInterface;
  private readonly checkEntity: Parts['checkEntity'];
  private readonly rules = new WeakMap<EntityMetadata, EntityRules>();
  private readonly derivedColumns = new WeakMap<EntityMetadata, ColumnMetadata[]>();
  private mappingOf: ((target: RuleTarget) => Mapping) | undefined;

  /** A copy of a data source has the installation of its original. */
  static of(dataSource: DataSource): Installation | undefined {
    return installations.get(dataSource) ?? entryOfOriginal(installations, dataSource);
  }

  constructor(dataSource: DataSource, options: InstallOptions, parts: Parts) {
    const { deriveFromColumns = true } = options;
    this.dataSource = dataSource;
    this.engine = new Engine(options, (target) => this.mappingOf?.(target) as Mapping);
    this.groups = { ...STANDARD_GROUPS, ...checkLifecycleGroups(`installValidation's groups`, options.groups ?? {}) };
    this.mapErrors = options.mapErrors ?? true;
    this.databaseErrors = readDatabaseErrors(options.databaseErrors);
    this.precheck = options.precheck ?? 'auto';
    this.applyToSchema = options.applyToSchema ?? false;
    this.onlyChanged = options.onlyChanged ?? false;
    this.onWarning = options.onWarning;
    this.reportOnly = options.reportOnly ?? false;
    this.dialect = parts.dialect;
    this.codec = new Codec(dataSource, parts.dialect);
    this.catalog = new Catalog(parts.dialect);
    this.subscriber = parts.subscriberFor(this.catalog);
    this.checkEntity = parts.checkEntity;
    this.derives = typeof deriveFromColumns === 'function' ? deriveFromColumns : () => deriveFromColumns;
  }

  /** Replaces an earlier installation. A wrong declaration leaves that one in place. */
  install(): void {
    if (this.dataSource.isInitialized) this.readMetadata();
    installations.get(this.dataSource)?.uninstall();
    installations.set(this.dataSource, this);
    this.subscribe();
  }

  uninstall(): void {
    if (installations.get(this.dataSource) !== this) return;
    installations.delete(this.dataSource);
    const { subscribers } = this.dataSource;
    if (subscribers.includes(this.subscriber)) subscribers.splice(subscribers.indexOf(this.subscriber), 1);
  }

  /** `initialize()` builds new metadata, and replaces the list of subscribers. */
  reinstall(): void {
    this.readMetadata();
    this.subscribe();
  }

  subscribe(): void {
    if (!this.dataSource.subscribers.includes(this.subscriber)) this.dataSource.subscribers.push(this.subscriber);
  }

  private readMetadata(): void {
    refuseOldCopies();
    const { entityMetadatas } = this.dataSource;
    this.mappingOf = indexMappings(entityMetadatas);
    for (const { target, allEmbeddeds } of entityMetadatas) {
      for (const type of [target, ...allEmbeddeds.map(embeddedTargetOf)]) {
        if (typeof type === 'function') noteEntity(type as Class);
      }
    }
    this.engine.reset();
    this.catalog.forget();
    for (const metadata of entityMetadatas) this.rulesOf(metadata);
  }

  /** Checked when they are built, which is again after a later declaration. */
  rulesOf(metadata: EntityMetadata): EntityRules {
    let rules = this.rules.get(metadata);
    if (rules?.root.type !== this.engine.typeFor(targetOf(metadata))) {
      rules = new EntityRules(this.engine, metadata);
      this.checkEntity(this, rules, this.groups.commit);
      this.rules.set(metadata, rules);
      this.hasRulesAcrossRows ||= rules.hasRulesAcrossRows;
    }
    return rules as EntityRules;
  }

  /** Those of the entity, and of each child entity that one of its rows may be. */
  familyRulesOf(metadata: EntityMetadata): EntityRules[] {
    return familyOf(metadata).map((each) => this.rulesOf(each));
  }

  declaresRules(metadata: EntityMetadata): boolean {
    return this.familyRulesOf(metadata).some((rules) => rules.all.length > 0);
  }

  /** Whether the group `Warning` may have a rule for a row of the entity. */
  mayWarn(metadata: EntityMetadata): boolean {
    return (
      inUse.warnings &&
      this.familyRulesOf(metadata).some((rules) => rules.reachableBy(WARNING_REQUEST).rules.length > 0)
    );
  }

  /** Gives the groups that a phase asks for, unless `withValidation` says otherwise. */
  groupsOf({ root }: EntityRules, phase: Phase): readonly GroupOrSequence[] {
    return root.type.model.validateOn[phase] ?? this.groups[phase];
  }

  mayClean(metadata: EntityMetadata): boolean {
    return inUse.cleaners && this.familyRulesOf(metadata).some((rules) => rules.mayClean);
  }

  hasEarlyRules(metadata: EntityMetadata): boolean {
    return this.familyRulesOf(metadata).some((rules) => rules.hasEarlyRules);
  }

  /** The columns that give rules. TypeORM fills the other virtual ones itself. */
  derivedColumnsOf(metadata: EntityMetadata): readonly ColumnMetadata[] {
    return remember(this.derivedColumns, metadata, () =>
      storedColumnsOf(metadata).filter(
        (column) => (!column.isVirtual || column.relationMetadata) && !column.isDiscriminator && this.derives(column),
      ),
    );
  }
}
