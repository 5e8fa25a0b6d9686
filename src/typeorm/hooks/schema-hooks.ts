import type { DataSource } from 'typeorm';
import { RdbmsSchemaBuilder } from 'typeorm/schema-builder/RdbmsSchemaBuilder.js';
import type { Dialect, Enforcement } from '../../database/dialect';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { wrap } from '../internals/patch';
import type { Patch } from '../internals/patch';
import { dataSourceOf } from '../internals/runner';
import { LoadedTable } from '../internals/schema-builder';
import type { BuilderInternals } from '../internals/schema-builder';
import { isOwnName } from '../schema/names';
import { preserve, reconcile } from '../schema/reconcile';
import { Installation } from '../session/installation';

/** Both `synchronize` and `migration:generate` go through this method. */
const patchFor = (dialect: Dialect): Patch =>
  wrap<BuilderInternals, 'executeSchemaSyncOperationsInProperOrder'>(
    RdbmsSchemaBuilder,
    'executeSchemaSyncOperationsInProperOrder',
    (builder, original) => {
      const dataSource = dataSourceOf(builder);
      if (dataSource.options.type !== 'postgres') return original();
      const { objects } = dialect.enforcement as Enforcement;
      const loaded = LoadedTable.of(builder);
      const run = { runner: builder.queryRunner, objects, entities: builder.entityToSyncMetadatas, loaded };
      const installation = Installation.of(dataSource);
      if (installation && (installation.applyToSchema || loaded.size > 0))
        return reconcile(run, installation, original);
      const seesOwn = [...loaded.values()].some(({ names }) => names.some(isOwnName));
      return seesOwn ? preserve(run, original) : original();
    },
  );

/**
 * This one patch is applied when the package loads. An application may initialize its data source before it installs
 * validation, as NestJS does, and TypeORM would by then have dropped what it does not know.
 */
export function hookSchemaBuilder(dialect: Dialect): void {
  const patch = patchFor(dialect);
  if (patch.fits) patch.apply();
}

export function demandSchemaHook({ options: { type } }: DataSource, dialect: Dialect): void {
  if (!dialect.enforcement) {
    const message = `installValidation: "applyToSchema" only works on PostgreSQL, not on "${type}". Remove it.`;
    throw new ConstraintDefinitionError('UNSUPPORTED_DRIVER', message);
  }
  const { name, fits } = patchFor(dialect);
  if (fits) return;
  const message = `installValidation: this version of TypeORM has no ${name}. Use one in this package's peer range.`;
  throw new ConstraintDefinitionError('UNSUPPORTED_TYPEORM', message);
}
