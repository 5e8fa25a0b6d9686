import type { Fields } from '../../core';
import { classOf } from '../../internal';
import { isRecord } from '../values';
import type { Class } from '../values';
import { classTransformer } from './other-metadata';
import { isDataClass } from './shape';

/** This is class-transformer's `TransformationType.PLAIN_TO_CLASS`. */
const INWARD = 0;

/** This says what class-transformer does with one property. */
export interface Transform {
  /** This is its key in what the client sends. */
  readonly sentAs: string;
  /** It has `@Type` or `@Transform`. */
  readonly converts: boolean;
  /** With `@Expose`, its `@Transform` also runs where nothing was sent. */
  readonly isExposed: boolean;
  /** This is the class that `@Type` names. */
  readonly type: Class | undefined;
}

function namedBy(typeFunction: (help: object) => unknown, property: string): unknown {
  try {
    return typeFunction({ newObject: {}, object: {}, property });
  } catch {
    // It chooses by the data, and each instance will show what it chose.
    return undefined;
  }
}

/** Returns `undefined` for a property that class-transformer only copies. */
export function transformOf(owner: Class, property: string): Transform | undefined {
  const storage = classTransformer()?.storage;
  if (!storage) return undefined;
  const typed = storage.findTypeMetadata(owner, property);
  const converts = typed !== undefined || storage.findTransformMetadatas(owner, property, INWARD).length > 0;
  const sentAs = storage.findExposeMetadata(owner, property)?.options?.name ?? property;
  if (!converts && sentAs === property) return undefined;
  const type = typed?.typeFunction ? namedBy(typed.typeFunction, property) : typed?.reflectedType;
  const isExposed = storage.getExposedProperties(owner, INWARD).includes(property);
  return { sentAs, converts, isExposed, type: isDataClass(type) ? type : undefined };
}

/** Returns whether `@Exclude` or `@Expose` keeps a client from setting the property. */
export function isExcluded(owner: Class, property: string): boolean {
  const storage = classTransformer()?.storage;
  if (!storage) return false;
  if (storage.getExcludedProperties(owner, INWARD).includes(property)) return true;
  if (storage.findExposeMetadata(owner, property)?.options?.groups?.length) return true;
  return storage.getStrategy(owner) === 'excludeAll' && !storage.getExposedProperties(owner, INWARD).includes(property);
}

/** class-transformer changes its input, and takes a key `constructor` for the class to build. */
function safeCopy(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(safeCopy);
  if (!isRecord(value) || classOf(value)) return value;
  const entries = Object.entries(value).filter(([key]) => key !== 'constructor' && key !== '__proto__');
  return Object.fromEntries(entries.map(([key, item]) => [key, safeCopy(item)]));
}

export function transformed(type: Class, sent: Fields): Fields {
  return classTransformer()?.plainToInstance(type, safeCopy(sent) as object) as Fields;
}
