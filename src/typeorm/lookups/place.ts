import type { EntityMetadata } from 'typeorm';
import type { GraphNode } from '../../engine/graph-node';
import type { Rule } from '../../model/rule';
import { lineageOf } from '../../model/target';
import { familyOf, fieldsOf, rootOf, targetOf } from '../entities/fields';
import type { Setup } from '../entities/setup';
import type { Session } from '../session/session';

/** Finds the entity whose table a rule is about. */

export interface RowPlace {
  readonly metadata: EntityMetadata;
  readonly prefix: string;
  readonly entity?: object;
}

/** Outside a write: the entity that an object is, or is embedded in. */
export function entityAround(session: Session, node: GraphNode): RowPlace | undefined {
  const { dataSource } = session.installation;
  let prefix = '';
  for (let at: GraphNode | undefined = node; at?.type; at = at.parent) {
    const { target } = at.type.model;
    if (dataSource.hasMetadata(target)) {
      const metadata = dataSource.getMetadata(target);
      return !prefix || fieldsOf(metadata).get(prefix.slice(0, -1))?.embedded
        ? { metadata, prefix, entity: at.object }
        : undefined;
    }
    prefix = `${at.path?.key}.${prefix}`;
  }
  return undefined;
}

/** A rule spans the entities that inherit it or embed it, whichever of them is being written. */
export function entitiesUnder({ engine }: Setup, { owner }: Rule, { metadata, prefix }: RowPlace): EntityMetadata[] {
  // TypeORM lists the embeddeds of all child entities among those of their root, so only the class tells who has one.
  const embeds = (each: EntityMetadata): boolean =>
    engine.typeFor(targetOf(each)).model.cascades.some(({ property }) => prefix.startsWith(`${property}.`));
  return familyOf(rootOf(metadata)).filter((each) =>
    prefix ? embeds(each) : lineageOf(targetOf(each)).includes(owner),
  );
}
