import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import type { Catalog } from '../../database/catalog';
import { OWN_SUBSCRIBER } from '../session/own-statements';

interface QueryEvent {
  readonly queryRunner: QueryRunner;
  readonly query: string;
  readonly parameters?: unknown;
  readonly error?: unknown;
}

/** Tells the catalog when the application changes the schema, or chooses a tenant or a role. */
export class SchemaSubscriber implements EntitySubscriberInterface {
  readonly [OWN_SUBSCRIBER] = true;
  readonly #catalog: Catalog;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  afterQuery({ query, parameters, error, queryRunner }: QueryEvent): void {
    if (error) return;
    const [catalog, values] = [this.#catalog, Array.isArray(parameters) ? parameters : []];
    const { callerSql } = catalog.dialect;
    catalog.hasSeenSwitch ||= callerSql.switchesState(query, values);
    if (values.length === 0 && callerSql.changesSchema(query)) catalog.afterSchemaChange(queryRunner);
  }
}
