import type { DataSource } from 'typeorm';
import { ConstraintDefinitionError, Valid, createValidator, defineGroup } from '../../core';
import type { CascadeDescription, RuleSource } from '../../core';
import type { Class } from './shape';

const NO_RULES = defineGroup('NoRules');

/** Sends an empty object down the cascade, in a group without rules, and sees whose rules the validator asks for. */
function declaredClass(
  owner: Class,
  { property, lists = 0 }: CascadeDescription,
  sources: readonly RuleSource[],
): unknown {
  // A subclass, so that the owner is still to be asked about if it refers to itself.
  abstract class Probe extends owner {}
  let asked: unknown;
  const listener: RuleSource = {
    rulesFor(target) {
      asked = target;
      // Declared again, a cascade keeps its type and loses its `groups` and `when`.
      return target === Probe ? { properties: { [property]: [Valid()] } } : undefined;
    },
  };
  let value: unknown = {};
  for (let level = 0; level < lists; level++) value = [value];
  try {
    createValidator({ sources: [...sources, listener] }).validateSync(
      { [property]: value },
      { as: Probe, groups: [NO_RULES] },
    );
  } catch (error) {
    if (!(error instanceof ConstraintDefinitionError && error.code === 'UNKNOWN_CLASS')) throw error;
  }
  return asked === Probe ? undefined : asked;
}

/** The class of a relation or an embedded, which needs no `type`. */
function mappedClass({ property, type }: CascadeDescription, dataSource: DataSource | undefined): unknown {
  return dataSource?.entityMetadatas
    .flatMap(({ relations, allEmbeddeds }) => [
      ...relations.map(({ propertyName, inverseEntityMetadata }) => ({
        propertyName,
        type: inverseEntityMetadata.target,
      })),
      ...allEmbeddeds,
    ])
    .find((mapped) => mapped.propertyName === property && (mapped.type as Class).name === type)?.type;
}

/** The class that a cascade leads to. `describe` gives only its name. */
export function nestedClass(
  owner: Class,
  cascade: CascadeDescription,
  sources: readonly RuleSource[],
  dataSource: DataSource | undefined,
): Class | undefined {
  if (cascade.type === undefined) return undefined;
  const found = declaredClass(owner, cascade, sources) ?? mappedClass(cascade, dataSource);
  return typeof found === 'function' ? (found as Class) : undefined;
}
