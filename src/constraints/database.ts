import { createConstraint } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import type { ConstraintContext, Fields, Params } from '../model/context';
import { invalidParameter } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { isFunction, isObject } from '../model/objects';
import { checkValues } from '../model/options';
import type { Expectations } from '../model/options';
import type { ConstraintOptions, Spec } from '../model/spec';
import type { Class, EntitySchemaLike } from '../model/target';
import { isReference } from './values';

type EntityReference = () => Class | EntitySchemaLike | string;

/**
 * Properties of the entity, each with the value that it must have. `null` is a value, and an array is any of several.
 * A `where` also takes TypeORM's `Not`, `In`, `IsNull`, `LessThan`, `MoreThan` and their `OrEqual` forms.
 */
export type Conditions = Readonly<Record<string, unknown>>;

type FromContext<O, T> = (ctx: ConstraintContext<Params, O>) => T;

/**
 * The options of `IsUnique`.
 *
 * @example
 * const perTeam: IsUniqueOptions = { scope: ['team'], ignoreCase: true, where: { deletedAt: null } };
 */
export interface IsUniqueOptions<O = Fields> extends ConstraintOptions<O> {
  /** The other properties or relations of the key, or a function that gives them with their values. */
  readonly scope?: string | readonly string[] | FromContext<O, Conditions>;
  /** Compares the value, not its scope, by PostgreSQL's `lower()`. */
  readonly ignoreCase?: boolean;
  /** Only rows that meet it take part: the candidate, and the stored ones. */
  readonly where?: Conditions;
  /** Whether a null in the key collides with another. Default `'distinct'`, as in an index. */
  readonly nulls?: 'distinct' | 'equal';
  /** The name of the index that guarantees the rule, if it cannot be found. */
  readonly constraint?: string;
  /**
   * `true` always asks before the write. `'auto'` asks only where that changes the answer. `false` never does, and the
   * index's error becomes the violation. Default: what `installValidation` says.
   */
  readonly precheck?: boolean | 'auto';
  /** On a class that is no entity: where to look. */
  readonly entity?: EntityReference;
  /** The entity's property. Default: the name of the one that has this rule. */
  readonly column?: string;
  /** The id of a row that does not count. */
  readonly except?: FromContext<O, unknown>;
}

/**
 * The options of `Exists`.
 *
 * @example
 * const active: ExistsOptions = { where: { status: Not('closed') } };
 */
export interface ExistsOptions<O = Fields> extends ConstraintOptions<O> {
  /** The entity's property that the value must match. Default: the primary key, or what the relation refers to. */
  readonly column?: string;
  readonly where?: Conditions | FromContext<O, Conditions>;
  /** Soft-deleted rows count too. */
  readonly withDeleted?: boolean;
}

export type UniqueQuestion = Omit<IsUniqueOptions, keyof ConstraintOptions | 'scope'> & {
  readonly type: 'unique';
  /** It compares the row's key with those of other rows. */
  readonly role: 'key';
  readonly scope: readonly string[] | FromContext<Fields, Conditions>;
};

export type ExistsQuestion = Omit<ExistsOptions, keyof ConstraintOptions> & {
  readonly type: 'exists';
  /** It follows a reference, as a foreign key does. */
  readonly role: 'reference';
  readonly entity: EntityReference;
};

interface Measures {
  overlap: { readonly from: string; readonly to: string; readonly inclusive?: boolean };
  count: {
    readonly min?: number;
    readonly max?: number | ((row: Fields, ctx: ConstraintContext) => number | PromiseLike<number>);
  };
  cycle: object;
}

/** This is what `NoOverlap`, `RowCount` or `NoCycle` asks. */
export type AcrossQuestion<T extends keyof Measures = keyof Measures> = {
  [K in T]: Measures[K] & {
    readonly type: K;
    /** It is about several rows of the entity's own table, as they are after a whole write. */
    readonly role: 'rows';
    readonly scope: readonly string[];
    readonly where?: Conditions;
  };
}[T];

type Question = UniqueQuestion | ExistsQuestion | AcrossQuestion;

export function questionOf({ judge }: Spec): Question | undefined {
  return judge.type === 'lookup' ? (judge.question as Question) : undefined;
}

export const isConditions = (value: unknown): boolean => isObject(value) && !Array.isArray(value);
const isText = (value: unknown): boolean => typeof value === 'string';
export const isFlag = (value: unknown): boolean => typeof value === 'boolean';

const UNIQUE_OPTIONS: Expectations = {
  scope: [(value) => isFunction(value) || [value].flat().every(isText), 'a list of properties, or a function'],
  ignoreCase: [isFlag, 'true or false'],
  where: [isConditions, `an object such as { status: 'active' }. For values from the context, use "scope"`],
  nulls: [(value) => value === 'distinct' || value === 'equal', `'distinct' or 'equal'`],
  constraint: [isText, 'the name of an index'],
  precheck: [(value) => isFlag(value) || value === 'auto', `true, false or 'auto'`],
  entity: [isReference, 'a function that gives the entity: () => User'],
  column: [isText, 'the name of a property'],
  except: [isFunction, 'a function that gives an id'],
};

const EXISTS_OPTIONS: Expectations = {
  column: [isText, 'the name of a property'],
  where: [(value) => isConditions(value) || isFunction(value), 'an object, or a function that gives one'],
  withDeleted: [isFlag, 'true or false'],
};

/** The options that are given, once each has been checked. */
export function ownOptions(code: string, options: object, expectations: Expectations): Fields {
  const given = Object.entries(options).filter(
    ([name, value]) => Object.hasOwn(expectations, name) && value !== undefined,
  );
  const own = Object.fromEntries(given);
  checkValues(code, own, expectations);
  return own;
}

export const pick = (fields: Fields, names: readonly string[]): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([name, value]) => names.includes(name) && !isFunction(value)));

/**
 * No other row has this value. A unique index guarantees it, or else an advisory lock does. Soft-deleted rows count,
 * as they do for an index, unless `where` leaves them out.
 *
 * @example
 * \@Column() \@IsUnique({ scope: ['team'], ignoreCase: true }) name!: string;
 */
export function IsUnique<O extends object = Fields>(options: IsUniqueOptions<O> = {}): Constraint {
  checkCall('IsUnique', options, arguments.length);
  const own = ownOptions('IsUnique', options, UNIQUE_OPTIONS);
  if (typeof own.scope === 'string') own.scope = [own.scope];
  const question = { type: 'unique', role: 'key', scope: [], ...own } as UniqueQuestion;
  const { scope, where = {} } = question;
  return createConstraint(
    {
      kind: IsUnique,
      code: 'IsUnique',
      params: pick(own, ['scope', 'ignoreCase', 'nulls']),
      only: 'property',
      database: true,
      nulls: question.nulls === 'equal',
      reads: typeof scope === 'function' ? 'all' : [...scope, ...Object.keys(where)],
      judge: { type: 'lookup', question },
    },
    options,
    Object.keys(UNIQUE_OPTIONS),
  );
}

/**
 * A row of the entity has this id. It takes an id, a relation object, or an array of them.
 *
 * @example
 * \@Column() \@Exists(() => Team, { where: { archived: false } }) teamId!: number;
 */
export function Exists<O extends object = Fields>(entity: EntityReference, options: ExistsOptions<O> = {}): Constraint {
  // First, because a class here is a forgotten arrow.
  if (!isReference(entity)) throw invalidParameter('Exists', 'it needs a function that gives the entity: () => User.');
  checkCall('Exists', entity, arguments.length, 2);
  const own = ownOptions('Exists', options, EXISTS_OPTIONS);
  const question: ExistsQuestion = { type: 'exists', role: 'reference', entity, ...own };
  return createConstraint(
    {
      kind: Exists,
      code: 'Exists',
      params: pick(own, ['column']),
      only: 'property',
      database: true,
      judge: { type: 'lookup', question },
    },
    options,
    Object.keys(EXISTS_OPTIONS),
  );
}
