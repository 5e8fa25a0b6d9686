import { DataSource, MigrationExecutor } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { wrap } from '../internals/patch';
import type { Patch } from '../internals/patch';
import { dataSourceOf } from '../internals/runner';
import { withValidation } from '../session/ambient';
import { Installation } from '../session/installation';
import { BUILDER_PATCHES, MISSING_BUILDER_METHODS } from './builder-hooks';
import { RELATION_PATCHES } from './relation-hooks';
import { DESTROY_PATCH } from './runner-hooks';
import { SAVE_PATCHES } from './save-hooks';

type Methods = Record<string, (...args: unknown[]) => unknown>;

/** These write through the builders, but not whole rows of the entities as they are now. */
function exempt(type: { name: string; prototype: unknown }, methods: readonly string[]): Patch[] {
  return methods.map((method) =>
    wrap<Methods, string>(type, method, (instance, original) =>
      Installation.of(dataSourceOf(instance)) ? withValidation({ skip: true }, original) : original(),
    ),
  );
}

const PATCHES: readonly Patch[] = [
  ...SAVE_PATCHES,
  ...BUILDER_PATCHES,
  ...RELATION_PATCHES,
  DESTROY_PATCH,
  ...exempt(MigrationExecutor, ['executePendingMigrations', 'executeMigration', 'undoLastMigration']),

  wrap<{ buildMetadatas(): Promise<void> }, 'buildMetadatas'>(
    DataSource,
    'buildMetadatas',
    async (dataSource, build) => {
      await build();
      Installation.of(dataSource as unknown as DataSource)?.reinstall();
    },
  ),
];

let applied = false;

function refuse(problem: string): ConstraintDefinitionError {
  return new ConstraintDefinitionError('UNSUPPORTED_TYPEORM', `installValidation: ${problem}`);
}

/** Patches TypeORM, once. Each patch steps aside for a data source that has no validation. */
export function attachTo(dataSource: unknown): void {
  if (!(dataSource instanceof DataSource)) {
    const isForeign = (dataSource as Partial<DataSource> | undefined)?.['@instanceof'] === Symbol.for('DataSource');
    throw refuse(
      isForeign
        ? 'this DataSource comes from another copy of TypeORM than this package loads. Keep one: npm ls typeorm.'
        : 'it needs a DataSource.',
    );
  }
  if (dataSource.options.type === 'mongodb') {
    throw refuse('writes to MongoDB cannot be validated. Use createValidator and validate before you write.');
  }
  const missing = [...PATCHES.flatMap(({ name, fits }) => (fits ? [] : name)), ...MISSING_BUILDER_METHODS];
  if (missing.length > 0) {
    throw refuse(`this version of TypeORM has no ${missing.join(', ')}. Use one in this package's peer range.`);
  }
  if (!applied) for (const patch of PATCHES) patch.apply();
  applied = true;
}
