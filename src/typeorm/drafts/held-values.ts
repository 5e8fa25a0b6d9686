import { isDeepStrictEqual } from 'node:util';
import type { EntityMetadata } from 'typeorm';
import type { Fields } from '../../model/context';
import { define, isObject } from '../../model/objects';
import { remember } from '../../model/remember';
import { copyValue } from '../entities/copy-value';
import { fieldsOf, isEntityLike, keyOfRelation, readColumn } from '../entities/fields';
import type { Field } from '../entities/fields';

/**
 * TypeORM builds its statement as soon as the listeners are done, and we only after the rules. What the caller does to
 * its objects in between must reach neither, so both read these copies.
 */

/** Gives what stands for the function at this place, so that it is called once. */
export type Once = (place: string, sql: () => unknown) => () => unknown;

const keyLists = new WeakMap<EntityMetadata, Map<string, string[]>>();

/** The keys that TypeORM reads of an entity, or of the embedded at this prefix, whether or not they are enumerable. */
function storedKeysAt(metadata: EntityMetadata, prefix: string): string[] {
  return remember(
    remember(keyLists, metadata, () => new Map()),
    prefix,
    () => {
      const paths = metadata.columns.flatMap(({ propertyPath, relationMetadata: relation }) => [
        propertyPath,
        ...(relation ? [relation.propertyPath.replace(/[^.]+$/, keyOfRelation(relation))] : []),
      ]);
      const own = paths.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
      return [...new Set(own.map((path) => path.split('.')[0]))];
    },
  );
}

/** A related row gets its id when it is inserted, which may be meanwhile. */
function holdRelated({ columns }: Field, related: Fields): unknown {
  const referenced = columns.flatMap((column) => column.referencedColumn ?? []);
  if (referenced.every((column) => readColumn(column, related) != null)) return related;
  return { ...related };
}

/** A transformer gets the caller's own object, as it does without validation, unless that has been edited since. */
function unlessEdited(value: object): () => unknown {
  const copy = copyValue(value, 'data');
  return () => (isDeepStrictEqual(value, copy) ? value : copyValue(copy, 'data'));
}

export class Holding {
  private readonly metadata: EntityMetadata;
  private readonly once: Once;

  constructor(metadata: EntityMetadata, once: Once) {
    this.metadata = metadata;
    this.once = once;
  }

  /** A row of an insert. */
  row(row: Fields, index: number): Fields {
    return this.hold(row, '', `${index} `, (prefix) => storedKeysAt(this.metadata, prefix));
  }

  /** TypeORM takes the inherited properties of a patch too, but only the own ones of an embedded in it. */
  patch(patch: Fields): Fields {
    const inherited: string[] = [];
    for (const key in patch) inherited.push(key);
    return this.hold(patch, '', '', (prefix, source) => (prefix ? Object.keys(source) : inherited));
  }

  private hold(
    source: Fields,
    prefix: string,
    row: string,
    keysOf: (prefix: string, source: Fields) => string[],
  ): Fields {
    const held: Fields = {};
    for (const key of keysOf(prefix, source)) {
      const field = fieldsOf(this.metadata).get(prefix + key);
      // The getter of a lazy relation would load it.
      let value: unknown = field?.relation?.isLazy ? Object.getOwnPropertyDescriptor(source, key)?.value : source[key];
      if (typeof value === 'function') value = this.once(row + prefix + key, value as () => unknown);
      else if (isObject(value)) {
        if (field?.embedded) value = this.hold(value, `${field.path}.`, row, keysOf);
        else if (field?.relation) value = isEntityLike(value) ? holdRelated(field, value) : value;
        else if (field?.columns[0].transformer) {
          Object.defineProperty(held, key, { get: unlessEdited(value), enumerable: true });
          continue;
        } else if (field) value = copyValue(value, 'data');
      }
      if (key === '__proto__') define(held, key, value);
      else held[key] = value;
    }
    return held;
  }
}
