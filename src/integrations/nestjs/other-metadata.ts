import { lineageOf } from '../../internal';
import type { Class } from '../values';

/** These functions read what class-validator and class-transformer know of a class. Neither needs to be installed. */

export interface ValidatorEntry {
  readonly type: string;
  readonly name?: string;
  readonly target: Class;
  readonly propertyName: string;
  readonly constraints?: readonly unknown[];
}

interface ValidatorStorage {
  getTargetValidationMetadatas(type: Class, schema: string, always: boolean, strictGroups: boolean): ValidatorEntry[];
  addValidationMetadata(entry: ValidatorEntry): void;
}

/** It is `undefined` until class-validator is first used. */
export const validatorStorage = (): ValidatorStorage | undefined =>
  (globalThis as { classValidatorMetadataStorage?: ValidatorStorage }).classValidatorMetadataStorage;

/** Returns the class's class-validator decorators, inherited ones too. */
export function validatorEntriesOf(type: Class): ValidatorEntry[] {
  return validatorStorage()?.getTargetValidationMetadatas(type, '', false, false) ?? [];
}

interface TypeEntry {
  readonly typeFunction?: (help?: object) => unknown;
  readonly reflectedType?: unknown;
  readonly options?: { readonly discriminator?: { readonly subTypes: readonly { readonly value: Class }[] } };
}

interface ExposeEntry {
  readonly options?: { readonly name?: string; readonly groups?: readonly string[] };
}

type EntriesByClass = Map<Class, Map<string | undefined, object | object[]>>;

interface TransformerStorage extends Record<(typeof TRANSFORMER_MAPS)[number], EntriesByClass> {
  findTypeMetadata(type: Class, property: string): TypeEntry | undefined;
  findTransformMetadatas(type: Class, property: string, direction: number): unknown[];
  findExposeMetadata(type: Class, property: string): ExposeEntry | undefined;
  getExposedProperties(type: Class, direction: number): string[];
  getExcludedProperties(type: Class, direction: number): string[];
  getStrategy(type: Class): 'excludeAll' | 'exposeAll' | 'none';
}

interface Transformer {
  readonly storage: TransformerStorage;
  plainToInstance(type: Class, data: object): object;
}

const TRANSFORMER_MAPS = ['_typeMetadatas', '_transformMetadatas', '_exposeMetadatas', '_excludeMetadatas'] as const;

let loaded: Transformer | null | undefined;

/** Returns class-transformer, if it is installed. */
export function classTransformer(): Transformer | undefined {
  if (loaded !== undefined) return loaded ?? undefined;
  // A bundler inlines a literal `require`, and accepts one that it cannot resolve only directly inside a `try`.
  try {
    /* eslint-disable @typescript-eslint/no-require-imports -- an import cannot be allowed to fail */
    const { plainToClass } = require('class-transformer/cjs/index.js');
    const { defaultMetadataStorage } = require('class-transformer/cjs/storage.js');
    /* eslint-enable */
    return (loaded = { storage: defaultMetadataStorage, plainToInstance: plainToClass });
  } catch {
    loaded = null;
    return undefined;
  }
}

type Has = (property: string) => boolean;

/** @param skips says which values of a property are not validated, if any */
export function copyValidatorEntries(from: Class, to: Class, has: Has, skips?: 'nullish' | 'undefined'): void {
  const storage = validatorStorage();
  const entries = validatorEntriesOf(from).filter(({ propertyName }) => has(propertyName));
  for (const entry of entries) storage?.addValidationMetadata({ ...entry, target: to });
  if (!skips) return;
  // These are the entries that `IsOptional` and `ValidateIf` make, but for every group.
  const isGiven = (_object: object, value: unknown): boolean =>
    skips === 'nullish' ? value != null : value !== undefined;
  const name = skips === 'nullish' ? 'isOptional' : undefined;
  const condition = { type: 'conditionalValidation', name, target: to, constraints: [isGiven], always: true };
  for (const propertyName of new Set(entries.map((entry) => entry.propertyName))) {
    storage?.addValidationMetadata({ ...condition, propertyName });
  }
}

export function copyTransformerEntries(from: Class, to: Class, has: Has): void {
  const storage = classTransformer()?.storage;
  for (const map of storage ? TRANSFORMER_MAPS.map((name) => storage[name]) : []) {
    const copies = new Map<string | undefined, object | object[]>();
    for (const [property, entry] of (lineageOf(from) as Class[]).flatMap((owner) => [...(map.get(owner) ?? [])])) {
      if (property !== undefined && !has(property)) continue;
      // Transforms add up, and are run from the end of the list. Any other entry replaces the inherited one.
      const inherited = (copies.get(property) ?? []) as object[];
      copies.set(property, Array.isArray(entry) ? [...entry, ...inherited] : { ...entry, target: to });
    }
    if (copies.size > 0) map.set(to, new Map([...(map.get(to) ?? []), ...copies]));
  }
}
