import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import { Database } from '../../database/database';
import type { Table } from '../../database/table';
import { requestOf } from '../../engine/request';
import type { Request } from '../../engine/request';
import type { Phase } from '../../model/group';
import type { EntityRules } from '../entities/entity-rules';
import { declarationOf } from '../entities/fields';
import type { Settings } from './ambient';
import { RunnerConnection } from './connection';
import type { Installation } from './installation';

/** Where one call of the application runs, and with which settings. */
export interface Call {
  readonly installation: Installation;
  readonly runner: QueryRunner;
  readonly settings: Settings;
}

/** The work of one call on one connection. */
export class Session implements Call {
  readonly installation: Installation;
  readonly runner: QueryRunner;
  readonly settings: Settings;
  readonly database: Database;
  /** For the groups that the caller names, which hold for every entity. */
  private readonly requests: { [P in Phase]?: Request } = {};

  constructor(installation: Installation, runner: QueryRunner, settings: Settings, isWrite = false) {
    this.installation = installation;
    this.runner = runner;
    this.settings = settings;
    this.database = new Database(installation.catalog, new RunnerConnection(installation.dialect, runner, isWrite));
  }

  get manager(): EntityManager {
    return this.runner.manager;
  }

  requestFor(rules: EntityRules, phase: Phase): Request {
    const asked = this.settings.groups?.[phase];
    if (asked) return (this.requests[phase] ??= requestOf(asked));
    return (rules.requests[phase] ??= requestOf(
      rules.root.type.model.validateOn[phase] ?? this.installation.groups[phase],
    ));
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
