import { ConstraintDefinitionError } from './definition-error';
import { remember } from './remember';

/**
 * A process can load this package twice, as in a monorepo or beside a bundle. Its copies keep their state in one place,
 * so that each obeys what was declared through another.
 */

/** This is the package's version without its last number. What is shared keeps its form within one series. */
export const SERIES = '0.2';

/** Every version reads this, so its form must never change. */
interface Commons {
  readonly series: string;
  readonly values: Map<string, unknown>;
}

const COMMONS = Symbol.for('typeorm-constraints');

export function incompatibleCopy(theirs: string): ConstraintDefinitionError {
  return new ConstraintDefinitionError(
    'INCOMPATIBLE_COPY',
    `typeorm-constraints is loaded twice, as ${theirs} and as ${SERIES}.x, and neither can read the other's rules. ` +
      'Keep one version: "npm ls typeorm-constraints" shows what asks for each.',
  );
}

/** Returns the value that all copies have under this name. The first copy that asks creates it. */
export function shared<T>(name: string, create: () => T): T {
  const commons = ((globalThis as { [COMMONS]?: Commons })[COMMONS] ??= { series: SERIES, values: new Map() });
  if (commons.series !== SERIES) throw incompatibleCopy(`${commons.series}.x`);
  return remember(commons.values, name, create) as T;
}
