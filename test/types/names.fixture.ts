// Compiled by types.test.ts and never run. A line under `@ts-expect-error` must fail, and every other must compile.
import {
  AtLeastOneOf,
  ExactlyOneOf,
  GreaterThanProperty,
  LessThanProperty,
  composeConstraints,
} from 'typeorm-constraints/core';
import type { AnyConstraint, Constraint, CrossFieldConstraint } from 'typeorm-constraints/core';

const AfterStart = (): CrossFieldConstraint<Date, 'start'> => GreaterThanProperty('start');
const Unchecked = (): Constraint<Date> => GreaterThanProperty('start');
const Composed = composeConstraints({ code: 'Composed', of: [GreaterThanProperty('start')] });

abstract class Base {
  start?: Date;
}

@AtLeastOneOf(['email', 'phone'])
@ExactlyOneOf<Right>(['email', 'terms.last'], { when: (right) => right.email !== '', uses: ['email'] })
export class Right extends Base {
  email?: string;
  phone!: string | null;
  terms?: { last: Date } | null;
  data: unknown;
  private readonly limit = 1;
  get today(): string {
    return String(this.limit);
  }
  @GreaterThanProperty('start') @AfterStart() @Unchecked() @Composed() inherited!: Date;
  @LessThanProperty('terms.last') @LessThanProperty('data.any') nested!: Date;
  @LessThanProperty('today') getter!: string;
  @LessThanProperty('limit' as string) hidden!: number;
  @LessThanProperty<Right>('start', { when: (right) => right.email === '' }) explicit!: Date;
  @LessThanProperty('start', { when: (right: Right) => right.email === '' }) inferred!: Date;
}

@AtLeastOneOf(['first', 'items'])
export class Page<T extends object> {
  first?: T;
  items?: T[];
  low!: number;
  @GreaterThanProperty('low') high!: number;
}

// @ts-expect-error a misspelt name
@AtLeastOneOf(['email', 'phnoe'])
// @ts-expect-error a misspelt name
@ExactlyOneOf(['emial', 'phone'])
export class Wrong {
  email?: string;
  phone?: string;
  begin?: Date;
  terms?: { last: Date };
  // @ts-expect-error a misspelt name
  @GreaterThanProperty('begn') plain?: Date;
  // @ts-expect-error also inside an object
  @LessThanProperty('terms.lsat') nested?: Date;
  // @ts-expect-error also where the class is named
  @LessThanProperty<Wrong>('begn') explicit?: Date;
  // @ts-expect-error also through a function
  @AfterStart() wrapped?: Date;
  // @ts-expect-error the property's type still counts
  @GreaterThanProperty('begin') flag?: boolean;
}

export const list: AnyConstraint[] = [GreaterThanProperty('a'), AtLeastOneOf(['a', 'b'])];
export const onProperty: PropertyDecorator = GreaterThanProperty('a');
export const byHand = (target: object, key: string): void => GreaterThanProperty('a')(target, key);
