import { DataSource } from 'typeorm';
import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Catalog } from '../database/catalog';
import { EngineValidator } from '../engine/engine-validator';
import type { Host } from '../engine/host';
import { VALIDATE_OPTIONS, VALIDATOR_OPTIONS, checkValidatorOptions } from '../engine/options';
import type { ValidateOptions } from '../engine/options';
import type { Validator } from '../engine/validator';
import { demand } from '../model/definition-error';
import { checkOptions } from '../model/options';
import { remember } from '../model/remember';
import { shared } from '../model/shared';
import { portableDialect } from '../portable/portable-dialect';
import { postgresDialect } from '../postgres/postgres-dialect';
import { attachTo } from './hooks/attach';
import { patchRunnersOf } from './hooks/runner-hooks';
import { demandSchemaHook, hookSchemaBuilder } from './hooks/schema-hooks';
import { SchemaSubscriber } from './hooks/subscriber';
import { audit } from './inspect/audit';
import type { AuditOptions, AuditedRow } from './inspect/audit';
import { findGaps } from './inspect/check';
import { requirePostgres } from './inspect/live-schema';
import { dataSourceOf } from './internals/runner';
import { checkEntity } from './lookups/check-entity';
import { DatabaseHost } from './lookups/database-host';
import type { SchemaFinding } from './lookups/schema-report';
import { synchronizeRules } from './schema/reconcile';
import { WRITE_OPTIONS, checkWriteOptions, currentSettings } from './session/ambient';
import { demandSameEntities, originalOf } from './session/data-source-copy';
import { Installation } from './session/installation';
import type { InstallOptions } from './session/installation';
import { Session } from './session/session';
import { assertCommit } from './writes/commit-rules';

declare module '../model/context' {
  interface HostTypes {
    manager: EntityManager;
  }
}

/**
 * The options of one call to the validator that `installValidation` returns.
 *
 * @example
 * await dataSource.transaction((manager) => validation.assert(body, { as: CreateUser, manager }));
 */
export interface DatabaseValidateOptions extends ValidateOptions {
  /** Database rules use its connection and transaction. */
  readonly manager?: EntityManager;
}

/**
 * What `installValidation` returns: a validator that can also run database rules, and compare the rules with the
 * database.
 *
 * @example
 * const validation = installValidation(dataSource);
 * const violations = await validation.validate(user);
 * const findings = await validation.check();
 */
export interface Validation extends Validator<DatabaseValidateOptions> {
  /** Compares the rules of every entity with the live schema. */
  check(): Promise<SchemaFinding[]>;
  /**
   * The stored rows that break a `Default` rule, in the order of their keys. It reads one snapshot, and holds one
   * connection until the loop ends.
   *
   * @example
   * for await (const { id, violations } of validation.audit(User)) console.log(id, violations);
   */
  audit(entity: EntityTarget<ObjectLiteral>, options?: AuditOptions): AsyncIterableIterator<AuditedRow>;
  /**
   * Creates and drops what `applyToSchema` implies, in one transaction, and changes nothing else. It is for a data source
   * with `synchronize` that was initialized before validation was installed.
   *
   * @example
   * await installValidation(dataSource, { applyToSchema: true }).synchronizeRules();
   */
  synchronizeRules(): Promise<void>;
  /**
   * Runs the `Commit` rules now, on all that the manager's transaction has written, and throws their violations. The
   * transaction stays open. It is for a test that rolls back, and so never reaches a commit.
   *
   * @example
   * await runner.manager.save(order);
   * await validation.assertCommit(runner.manager);
   */
  assertCommit(manager: EntityManager): Promise<void>;
  /** Stops validating the data source's writes. */
  uninstall(): void;
}

/** Outside a write, nothing is locked. A connection of its own is held only while a step's lookups are answered. */
function standaloneHost(installation: Installation, manager: EntityManager): Host {
  return {
    manager,
    serial: manager.queryRunner !== undefined,
    async lookUp(lookups) {
      const runner = manager.queryRunner ?? dataSourceOf(manager).createQueryRunner('master');
      try {
        return await new DatabaseHost({
          session: new Session(installation, runner, currentSettings()),
          changes: [],
        }).lookUp(lookups);
      } finally {
        if (!manager.queryRunner) await runner.release();
      }
    },
  };
}

class InstalledValidation extends EngineValidator<DatabaseValidateOptions> implements Validation {
  protected override readonly optionNames = [...VALIDATE_OPTIONS, 'manager'];
  readonly installation: Installation;

  constructor(installation: Installation) {
    super(installation.engine);
    this.installation = installation;
  }

  protected override hostFor(options: DatabaseValidateOptions | undefined): Host {
    return standaloneHost(this.installation, options?.manager ?? this.installation.dataSource.manager);
  }

  async check(): Promise<SchemaFinding[]> {
    return (await findGaps(this.installation)).map(({ finding }) => finding);
  }

  audit(entity: EntityTarget<ObjectLiteral>, options?: AuditOptions): AsyncIterableIterator<AuditedRow> {
    return audit(this.installation, entity, options);
  }

  async synchronizeRules(): Promise<void> {
    requirePostgres('synchronizeRules', this.installation);
    await synchronizeRules(this.installation);
  }

  assertCommit(manager: EntityManager): Promise<void> {
    return assertCommit(this.installation, manager?.queryRunner);
  }

  uninstall(): void {
    this.installation.uninstall();
  }
}

const INSTALL_OPTIONS = [
  ...VALIDATOR_OPTIONS,
  ...WRITE_OPTIONS,
  'reportOnly',
  'groups',
  'deriveFromColumns',
  'mapErrors',
  'databaseErrors',
  'precheck',
  'applyToSchema',
];

function install(given: DataSource, options: InstallOptions): Validation {
  checkOptions('installValidation', options, INSTALL_OPTIONS);
  checkValidatorOptions('installValidation', options);
  checkWriteOptions('installValidation', options);
  demand(
    'installValidation',
    typeof (options.reportOnly ?? false) === 'boolean',
    '"reportOnly" must be true or false.',
  );
  demand(
    'installValidation',
    [undefined, null, true, false, 'auto'].includes(options.precheck),
    `"precheck" must be true, false or 'auto'.`,
  );
  demand(
    'installValidation',
    ['undefined', 'boolean', 'function'].includes(typeof (options.applyToSchema ?? undefined)),
    '"applyToSchema" must be true, false or a function of the rule.',
  );
  attachTo(given);
  const dataSource = originalOf(given);
  demandSameEntities(given, dataSource);
  const dialect = dataSource.options.type === 'postgres' ? postgresDialect : portableDialect(dataSource.driver);
  if (options.applyToSchema) demandSchemaHook(dataSource, dialect);
  patchRunnersOf(dataSource, dialect);
  const subscriberFor = (catalog: Catalog): SchemaSubscriber => new SchemaSubscriber(catalog);
  const installation = new Installation(dataSource, options, { dialect, subscriberFor, checkEntity });
  installation.install();
  return new InstalledValidation(installation);
}

/** TypeORM must be patched only once, so the first copy of this package that loads it installs for all the others. */
const installer = remember(
  shared('installers', () => new WeakMap<object, typeof install>()),
  DataSource,
  () => {
    hookSchemaBuilder(postgresDialect);
    return install;
  },
);

/**
 * Makes every write of the data source obey the rules of its entities. A write that breaks one throws a
 * `ConstraintViolationError` and stores nothing.
 *
 * Call it before or after `initialize()`: whichever comes last throws for a wrong declaration. A second call replaces
 * the first. In NestJS, `ValidationModule` calls it for you.
 *
 * @example
 * installValidation(dataSource);
 * await dataSource.initialize();
 * await dataSource.manager.save(User, { email: 'nobody' }); // throws: email: must be a valid email address
 */
export function installValidation(dataSource: DataSource, options: InstallOptions = {}): Validation {
  return installer(dataSource, options);
}
