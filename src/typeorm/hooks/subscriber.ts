import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import type { Catalog } from '../../database/catalog';
import { OWN_SUBSCRIBER } from '../session/own-statements';

interface QueryEvent {
  readonly queryRunner: QueryRunner;
  readonly query: string;
  readonly parameters?: unknown;
  readonly error?: unknown;
}

/** Tells the catalog when the application changes the schema. */
export class SchemaSubscriber implements EntitySubscriberInterface {
  readonly [OWN_SUBSCRIBER] = true;
  readonly #catalog: Catalog;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  afterQuery({ query, parameters, error, queryRunner }: QueryEvent): void {
    if (error || (parameters as unknown[] | undefined)?.length) return;
    if (this.#catalog.dialect.callerSql.changesSchema(query)) this.#catalog.afterSchemaChange(queryRunner);
  }
}
