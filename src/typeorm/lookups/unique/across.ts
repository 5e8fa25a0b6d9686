import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../../constraints/database';
import { withParts } from '../../../model/spec';
import { toTarget } from '../../../model/target';
import { familyOf, rootOf, targetOf } from '../../entities/fields';
import type { Session } from '../../session/session';
import type { UniqueRule } from './rule';

/** Two entities may share one set of names, each with an `IsUnique` that looks in the other. No index can hold that. */

/** Without such a rule there is no race, since the other table's writer would succeed by coming second. */
export function looksBack(
  { installation }: Session,
  { metadata }: Pick<UniqueRule, 'metadata'>,
  writer: EntityMetadata,
): boolean {
  const family: unknown[] = familyOf(rootOf(writer)).map(targetOf);
  return installation
    .familyRulesOf(rootOf(metadata))
    .flatMap(({ all }) =>
      all.flatMap(({ rule, ownKeys }) => withParts(rule.spec).filter((spec) => !ownKeys.includes(spec))),
    )
    .map(questionOf)
    .some((question) => question?.type === 'unique' && question.entity && family.includes(toTarget(question.entity())));
}

export function unprotectedAcrossError({ resolver, metadata }: UniqueRule, reason: string): Error {
  return resolver.mistake(
    'MISSING_INDEX',
    `shares its values with ${metadata.name}, which no index can enforce and no lock can ${reason}. ` +
      'Write in a READ COMMITTED or SERIALIZABLE transaction, or keep the values in one table with a unique index.',
  );
}
