import type { DataSource, QueryRunner } from 'typeorm';
import { currentSettings } from '../ambient';
import { Installation } from '../installation';
import { asWrite } from '../writes/order';

/** A change to one method of one of TypeORM's classes. */
export interface Patch {
  readonly name: string;
  readonly fits: boolean;
  apply(): void;
}

type Method = (...args: unknown[]) => unknown;
type Result<T, K extends keyof T> = T[K] extends (...args: never[]) => infer R ? R : never;

/** @param around gets the instance, and a function that runs TypeORM's own method on it, or on another instance */
export function wrap<T, K extends keyof T & string>(
  type: { readonly name: string; readonly prototype: unknown } | undefined,
  method: K,
  around: (instance: T, original: (instance?: T) => Result<T, K>, args: unknown[]) => Result<T, K>,
): Patch {
  const prototype = type?.prototype as Record<string, Method>;
  return {
    name: `${type?.name}.${method}`,
    fits: typeof prototype?.[method] === 'function',
    apply() {
      const original = prototype[method];
      prototype[method] = function (this: T, ...args: unknown[]) {
        return around(this, (instance = this) => original.apply(instance, args) as Result<T, K>, args);
      };
    },
  };
}

/** TypeORM 0.3 calls it `connection`. */
export function dataSourceOf(holder: object): DataSource {
  const { dataSource } = holder as { dataSource?: DataSource };
  return dataSource ?? (holder as { connection: DataSource }).connection;
}

/** Keeps a write that is not validated in its place among those that are. */
export function inOrder<T>(
  holder: { readonly queryRunner?: QueryRunner },
  transacts: boolean,
  work: () => Promise<T>,
): Promise<T> {
  const { queryRunner } = holder;
  return queryRunner && Installation.of(dataSourceOf(holder)) ? asWrite(queryRunner, { transacts }, work) : work();
}

/** Nothing where the write is to go on as if this package were not loaded. */
export function installationFor(holder: object): Installation | undefined {
  const installation = Installation.of(dataSourceOf(holder));
  if (!installation || currentSettings().skip) return undefined;
  // The application may have replaced the list of subscribers, which must not switch validation off.
  installation.subscribe();
  return installation;
}
