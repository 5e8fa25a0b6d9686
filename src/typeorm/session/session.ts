import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import { Database } from '../../database/database';
import type { Table } from '../../database/table';
import { ConstraintViolationError } from '../../engine/errors';
import { WARNING_REQUEST, requestOf } from '../../engine/request';
import type { Request } from '../../engine/request';
import type { Phase } from '../../model/group';
import type { EntityRules, PlacedRule } from '../entities/entity-rules';
import { declarationOf } from '../entities/fields';
import type { Settings } from './ambient';
import { RunnerConnection } from './connection';
import type { Installation } from './installation';
import { Turn } from './turns';
import { Warnings } from './warnings';

/** Where one call of the application runs, and with which settings. */
export interface Call {
  readonly installation: Installation;
  readonly runner: QueryRunner;
  readonly settings: Settings;
  readonly warnings: Warnings;
}

/** The work of one call on one connection. */
export class Session implements Call {
  readonly installation: Installation;
  readonly runner: QueryRunner;
  readonly settings: Settings;
  readonly database: Database;
  readonly isWrite: boolean;
  readonly warnings: Warnings;
  /** For the groups that the caller names, which hold for every entity. */
  private readonly requests: { [P in Phase]?: Request } = {};

  constructor(
    installation: Installation,
    runner: QueryRunner,
    settings: Settings,
    isWrite = false,
    warnings = new Warnings(installation, settings),
  ) {
    this.installation = installation;
    this.runner = runner;
    this.settings = settings;
    this.isWrite = isWrite;
    this.warnings = warnings;
    this.database = new Database(installation.catalog, new RunnerConnection(installation.dialect, runner, isWrite));
  }

  get manager(): EntityManager {
    return this.runner.manager;
  }

  requestFor(rules: EntityRules, phase: Phase): Request {
    const asked = this.settings.groups?.[phase];
    if (asked) return (this.requests[phase] ??= requestOf(asked));
    return (rules.requests[phase] ??= requestOf(this.installation.groupsOf(rules, phase)));
  }

  /** Gives the rules that a kind of write can run, whether they refuse or warn. */
  rulesFor(rules: EntityRules, phase: Phase): readonly PlacedRule[] {
    const refusing = rules.reachableBy(this.requestFor(rules, phase), phase).rules;
    const warns = phase === 'create' || phase === 'update';
    return warns ? [...refusing, ...rules.reachableBy(WARNING_REQUEST).rules] : refusing;
  }

  onlyChangedFor({ root }: EntityRules): boolean {
    return this.settings.onlyChanged ?? root.type.model.validateOn.onlyChanged ?? this.installation.onlyChanged;
  }

  /** Makes a warning of what stopped rules that refuse nothing. It throws the error if the write cannot go on after it. */
  tolerate(error: unknown, metadata: EntityMetadata | undefined): void {
    if (this.database.dialect.enforcement?.isDatabaseError(error) || Turn.find(this.runner)?.isAbandoned) throw error;
    if (error instanceof ConstraintViolationError) this.warnings.add(error.violations);
    else this.warnings.addFailure(metadata?.name, error);
  }

  /** Under `reportOnly`, an error of the work becomes a warning, and the result is then `undefined`. */
  unlessReported<T>(metadata: EntityMetadata | undefined, work: Promise<T>): Promise<T | undefined> {
    return this.installation.reportOnly ? work.catch((error: unknown) => void this.tolerate(error, metadata)) : work;
  }

  /** The table must have been read. */
  tableOf(metadata: EntityMetadata): Table {
    return this.database.table(metadata.tablePath);
  }

  /** Gives a promise only where the catalog lacks one of them. */
  readTables(metadatas: Iterable<EntityMetadata>): Promise<void> | undefined {
    return this.database.load([...metadatas].map(declarationOf));
  }
}
