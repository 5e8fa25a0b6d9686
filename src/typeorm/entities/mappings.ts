import { getMetadataArgsStorage } from 'typeorm';
import type { EntityMetadata } from 'typeorm';
import { remember } from '../../model/remember';
import type { Mapping } from '../../model/rule-source';
import { toTarget } from '../../model/target';
import type { RuleTarget } from '../../model/target';
import type { TextColumn } from '../../model/text-column';
import { keyOfRelation, storedColumnsOf, targetOf } from './fields';
import type { ColumnMetadata, EmbeddedMetadata } from './fields';

interface OpenMapping extends Mapping {
  readonly columns: ColumnMetadata[];
  readonly embeddeds: Map<string, RuleTarget>;
  readonly relations: Map<string, { target: RuleTarget; storedAs: string }>;
  readonly texts: Map<string, TextColumn>;
}

const empty = (): OpenMapping => ({ columns: [], embeddeds: new Map(), relations: new Map(), texts: new Map() });

const TEXT_TYPE = /^(?:string|(?:tiny|medium|long|ci|n)?text|n?(?:var)?char2?|character(?: varying)?)$/;

function textColumnOf({ type, isArray, transformer, target, propertyName }: ColumnMetadata): TextColumn | undefined {
  if (transformer) return undefined;
  if (type === 'simple-array') return 'list';
  if (type !== String && !(typeof type === 'string' && TEXT_TYPE.test(type))) return undefined;
  // An entity may leave out `array: true` where a migration made the table.
  const declared: unknown =
    typeof target === 'function' && Reflect.getMetadata('design:type', target.prototype, propertyName);
  return isArray || declared === Array ? 'list' : 'text';
}

export const embeddedTargetOf = (embedded: EmbeddedMetadata): RuleTarget => toTarget(embedded.type) as RuleTarget;

/** Sorts TypeORM's metadata by the class that declares each part, which is how models are built. */
export function indexMappings(metadatas: readonly EntityMetadata[]): (target: RuleTarget) => Mapping {
  const mappings = new Map<unknown, OpenMapping>();
  const of = (target: unknown): OpenMapping => remember(mappings, target, empty);
  for (const metadata of metadatas.filter((each) => !each.isJunction)) {
    for (const column of storedColumnsOf(metadata).filter((each) => !each.isVirtual)) {
      const { columns, texts } = of(column.target);
      const text = textColumnOf(column);
      if (text) texts.set(column.propertyName, text);
      if (!columns.some((known) => known.propertyName === column.propertyName)) columns.push(column);
    }
    for (const relation of metadata.relations) {
      const target = targetOf(relation.inverseEntityMetadata);
      of(relation.target).relations.set(relation.propertyName, { target, storedAs: keyOfRelation(relation) });
    }
    for (const embedded of metadata.allEmbeddeds.filter((each) => isOwnEmbedded(metadata, each))) {
      const parent = embedded.parentEmbeddedMetadata;
      of(parent ? embeddedTargetOf(parent) : metadata.target).embeddeds.set(
        embedded.propertyName,
        embeddedTargetOf(embedded),
      );
    }
  }
  return (target) => mappings.get(target) ?? empty();
}

/** The parent of a single table lists its children's embeddeds too, and must not hand them to their siblings. */
function isOwnEmbedded(metadata: EntityMetadata, embedded: EmbeddedMetadata): boolean {
  if (embedded.parentEmbeddedMetadata || metadata.childEntityMetadatas.length === 0) return true;
  const siblings = metadata.childEntityMetadatas;
  return !getMetadataArgsStorage().embeddeds.some(
    (args) => args.propertyName === embedded.propertyName && siblings.some((child) => child.target === args.target),
  );
}
