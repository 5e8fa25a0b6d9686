import { createConstraint } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import type { ConstraintContext, Fields, Params } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { isFunction } from '../model/objects';
import type { Expectations } from '../model/options';
import type { ConstraintOptions, Spec } from '../model/spec';
import { isConditions, isFlag, ownOptions, pick } from './database';
import type { AcrossQuestion, Conditions } from './database';

interface AcrossOptions<O> extends ConstraintOptions<O> {
  /** Rows are compared only with those that have the same values in these properties. A row with a null there is in no scope. */
  readonly scope?: string | readonly string[];
  /** Only rows that meet it take part. Soft-deleted rows never do. */
  readonly where?: Conditions;
  /** The violation is reported at this property. */
  readonly path?: string;
}

/**
 * These are the options of `NoOverlap`.
 *
 * @example
 * const options: NoOverlapOptions = { from: 'start', to: 'end', scope: ['room'] };
 */
export interface NoOverlapOptions<O = Fields> extends AcrossOptions<O> {
  /** This property holds the start. A null there is no limit. */
  readonly from: string;
  /** This property holds the end. A null there is no limit. */
  readonly to: string;
  /** The end belongs to the range, so the next one cannot start there. The default is `false`. */
  readonly inclusive?: boolean;
}

/**
 * These are the options of `RowCount`.
 *
 * @example
 * const options: RowCountOptions = { scope: ['team'], where: { role: 'admin' }, min: 1 };
 */
export interface RowCountOptions<O = Fields> extends AcrossOptions<O> {
  /** No write may take a scope below this number of rows. */
  readonly min?: number;
  /** No write may take a scope above this number. A function is called once for each scope that grows, under its lock. */
  readonly max?: number | ((row: O, ctx: ConstraintContext<Params, O>) => number | PromiseLike<number>);
}

/**
 * These are the options of `NoCycle`.
 *
 * @example
 * const options: NoCycleOptions = { scope: ['tenantId'] };
 */
export type NoCycleOptions<O = Fields> = AcrossOptions<O>;

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

const SHARED: Expectations = {
  scope: [(value) => [value].flat().every(isName), `a list of properties, such as ['team']`],
  where: [isConditions, `an object such as { status: 'active' }`],
  path: [isName, 'the name of a property'],
};

const OWN = {
  NoOverlap: {
    from: [isName, 'the name of a property'],
    to: [isName, 'the name of a property'],
    inclusive: [isFlag, 'true or false'],
  },
  RowCount: {
    min: [isCount, 'a whole number, 0 or more'],
    max: [(value) => isCount(value) || isFunction(value), 'a whole number, 0 or more, or a function that gives one'],
  },
  NoCycle: {},
} satisfies Record<string, Expectations>;

/** @param complete checks the options as a whole, and gives what is special to the constraint */
function acrossRows<Q extends AcrossQuestion>(
  kind: object,
  code: keyof typeof OWN,
  type: Q['type'],
  options: object,
  complete: (question: Q) => Partial<Spec> & { readonly reads?: readonly string[] },
): Constraint {
  const expectations = { ...OWN[code], ...SHARED };
  const { path, ...own } = ownOptions(code, options, expectations);
  if (own.scope !== undefined) own.scope = [own.scope].flat();
  const question = { type, role: 'rows', scope: [], ...own } as unknown as Q;
  const special = complete(question);
  return createConstraint(
    {
      kind,
      code,
      params: pick(own, ['scope', ...Object.keys(OWN[code])]),
      database: true,
      nulls: true,
      ...special,
      path: (path as string | undefined) ?? special.path,
      reads: [...(special.reads ?? []), ...question.scope, ...Object.keys(question.where ?? {})],
      judge: { type: 'lookup', question, showsObject: isFunction(own.max) },
    },
    options,
    Object.keys(expectations),
  );
}

/**
 * No two rows of a scope share a point of `[from, to)`, and no range ends before it starts. It is for dates, times and
 * numbers, and holds in a race.
 *
 * @example
 * NoOverlap({ from: 'start', to: 'end', scope: ['room'], where: { cancelled: false } })
 */
export function NoOverlap<O extends object = Fields>(options: NoOverlapOptions<O>): Constraint {
  checkCall('NoOverlap', options, arguments.length);
  return acrossRows<AcrossQuestion<'overlap'>>(NoOverlap, 'NoOverlap', 'overlap', options ?? {}, ({ from, to }) => {
    demand('NoOverlap', Boolean(from && to) && from !== to, `it needs two properties: { from: 'start', to: 'end' }.`);
    return { only: 'class', path: from, reads: [from, to] };
  });
}

/**
 * A scope has at most `max` rows, and keeps at least `min`. It refuses only a write that moves the count the wrong way,
 * and holds in a race.
 *
 * @example
 * RowCount({ scope: ['team'], where: { role: 'admin' }, min: 1 })
 */
export function RowCount<O extends object = Fields>(options: RowCountOptions<O>): Constraint {
  checkCall('RowCount', options, arguments.length);
  return acrossRows<AcrossQuestion<'count'>>(RowCount, 'RowCount', 'count', options ?? {}, ({ min, max, scope }) => {
    demand('RowCount', (min ?? max) !== undefined, `it needs "min", "max" or both: { scope: ['team'], max: 5 }.`);
    demand('RowCount', typeof max !== 'number' || (min ?? 0) <= max, '"min" must not be greater than "max".');
    return { only: 'class', path: scope[0] };
  });
}

/**
 * No row is its own ancestor. It stands on a relation to its own entity, or on a column that holds the parent's key,
 * and holds in a race.
 *
 * @example
 * class Folder {
 *   \@ManyToOne(() => Folder) \@NoCycle() parent!: Folder | null;
 * }
 */
export function NoCycle<O extends object = Fields>(options: NoCycleOptions<O> = {}): Constraint {
  checkCall('NoCycle', options, arguments.length);
  return acrossRows(NoCycle, 'NoCycle', 'cycle', options, () => ({ only: 'property', beside: true }));
}
