import type { DataSource, EntityMetadata } from 'typeorm';
import { derivationsOf, withheldIn } from '../../internal';
import type { Class } from '../values';
import type { Declarations } from './declarations';
import { isNestsPipe } from './lost-rules';
import { validatorEntriesOf } from './other-metadata';
import { isExcluded } from './transformer';

/** These functions warn of properties that a DTO seems to have, and that a pipe drops from what a client sends. */

function isWrittenByCaller(column: EntityMetadata['columns'][number]): boolean {
  const { isGenerated, generatedType, isCreateDate, isUpdateDate, isDeleteDate, isVersion, isDiscriminator } = column;
  if (isGenerated || generatedType || isCreateDate || isUpdateDate || isDeleteDate || isVersion) return false;
  // A tree's own columns have no property.
  return !isDiscriminator && column.isInsert && (!column.isVirtual || column.relationMetadata !== undefined);
}

/** Returns the properties with columns that the class took from entities. */
function columnsTakenBy(type: Class, dataSources: readonly DataSource[]): string[] {
  return derivationsOf(type).flatMap(({ from, has }) => {
    const columns = dataSources.find((it) => it.hasMetadata(from))?.getMetadata(from).columns;
    const names = columns?.filter(isWrittenByCaller).map(({ propertyPath }) => propertyPath.split('.')[0]);
    return (names ?? columnsTakenBy(from, dataSources)).filter(has);
  });
}

/** `OmitType(User, ['id'])` has every other column in its type, but opening them all would open `isAdmin` too. */
export function droppedByPipe(
  type: Class,
  declarations: Declarations,
  dataSources: readonly DataSource[],
  hasNestsPipe: boolean,
): string | undefined {
  const { properties, isDeclared } = declarations.of(type);
  const kept = properties.filter(({ isForNest }) => hasNestsPipe || !isForNest).map(({ name }) => name);
  const dropped = [...new Set(columnsTakenBy(type, dataSources))].filter(
    (name) => !kept.includes(name) && !(declarations.isBridged && isExcluded(type, name)),
  );
  if (!isDeclared || dropped.length === 0) return undefined;
  return (
    `${type.name} has columns with no constraint, which ConstraintsPipe drops: ${dropped.join(', ')}. Give @Input() to ` +
    "each that a client may set and omit the others, or use PickType from 'typeorm-constraints/nestjs'."
  );
}

export function droppedByWhitelist(type: Class, pipes: readonly unknown[]): string | undefined {
  const strips = (pipe: unknown): boolean =>
    isNestsPipe(pipe) && (pipe as { validatorOptions?: { whitelist?: boolean } }).validatorOptions?.whitelist === true;
  const dropped = pipes.some(strips) ? withheldIn(type, validatorEntriesOf(type)) : [];
  if (dropped.length === 0) return undefined;
  return (
    `${type.name} has properties of an entity with no decorator of class-validator's, which Nest's whitelist drops: ` +
    `${dropped.join(', ')}. Give @Input() to each that a client may set, and leave the others out with OmitType.`
  );
}
