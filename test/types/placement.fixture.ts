// Compiled by types.test.ts and never run. A line under `@ts-expect-error` must fail, and every other must compile.
import {
  Assert,
  AssertTrue,
  Each,
  Email,
  EqualsProperty,
  Future,
  Iban,
  Immutable,
  IpAddress,
  Max,
  Min,
  NotBlank,
  NotEmpty,
  NotNull,
  OneOf,
  Past,
  Pattern,
  Range,
  Size,
  UniqueElements,
  Upload,
  Uuid,
  Valid,
  composeConstraints,
  defineConstraint,
} from 'typeorm-constraints/core';
import type { AnyConstraint } from 'typeorm-constraints/core';

enum Status {
  Open = 'open',
  Closed = 'closed',
}
enum Level {
  Low,
  High,
}
type UserId = string & { readonly brand: 'user' };

class Address {
  city!: string;
}

export class Right {
  @NotBlank() @Email() @Size({ max: 5 }) plain!: string;
  @Email() nullable!: string | null;
  @Email() optional?: string;
  @Email() readonly fixed: string = '';
  @Uuid() branded!: UserId;
  @Email() unknown: unknown;
  @Email() untyped: any;
  @Min(0) count!: number;
  @Min(0n) big!: bigint;
  @Range({ min: '0.01', max: 10n }) price!: string;
  @Max(1) either!: number | string;
  @Past() born!: Date | null;
  @Future({ timeZone: 'Asia/Tokyo' }) day!: string;
  @NotNull() @Immutable() @EqualsProperty('born') anything!: symbol;

  @OneOf(Status) @Size({ max: 6 }) status!: Status;
  @OneOf(Status) statusText!: string;
  @OneOf(Level) @Min(0) level?: Level;
  @OneOf(['a', 'b']) literal!: 'a' | 'b' | 'c';
  @OneOf([1, 2, null] as const) number!: number | null;
  @OneOf({ Yes: 'y', No: 'n' } as const) answer!: string;
  @OneOf(new Set(['a', 1])) mixed!: string | number;

  @Size({ min: 1 }) @UniqueElements() @Each([NotBlank()]) tags!: readonly string[];
  @NotEmpty() @Each([Min(0)], { keys: [NotBlank()] }) scores!: ReadonlyMap<string, number>;
  @Size({ max: 2 }) @UniqueElements() set!: Set<number>;
  @Size({ max: 2 }) bytes!: Buffer;
  @Upload() file!: File;
  @Upload() multer!: { originalname: string; mimetype: string; size: number; path: string };

  @Valid() address?: Address | null;
  @Valid({ type: () => [Address] }) addresses!: Address[];
  @Valid() lazyOne!: Promise<Address | null>;
  @Valid() @Size({ max: 3 }) @Each([NotNull()]) lazyMany!: Promise<Address[]>;

  @Email() private hidden = '';
  @Email() protected guarded = '';

  @AssertTrue() get consistent(): boolean {
    return this.hidden === this.guarded;
  }
  @AssertTrue() isConsistent(): boolean {
    return true;
  }
  rename(@NotBlank() @Size({ max: 5 }) name: string, @Valid() address: Address): void {
    address.city = name;
  }
}

export class Wrong {
  // @ts-expect-error a number is no text
  @Email() number!: number;
  // @ts-expect-error nor is a nullable one
  @NotBlank() nullable?: number | null;
  // @ts-expect-error a list of texts needs Each
  @Pattern(/a/) list!: string[];
  // @ts-expect-error every member of a union must fit
  @Iban() either!: string | number;
  // @ts-expect-error a number has no size
  @Size({ max: 1 }) sized!: number;
  // @ts-expect-error nor has a plain object
  @NotEmpty() record!: Address;
  // @ts-expect-error a Date is no number
  @Min(0) date!: Date;
  // @ts-expect-error a number is no date
  @Past() stamp!: number;
  // @ts-expect-error text is no boolean
  @AssertTrue() flag!: string;
  // @ts-expect-error the enum holds text
  @OneOf(Status) status!: number;
  // @ts-expect-error the list holds numbers
  @OneOf([1, 2]) choice!: string;
  // @ts-expect-error text is no collection
  @Each([NotBlank()]) tags!: string;
  // @ts-expect-error text is no collection
  @UniqueElements() letters!: string;
  // @ts-expect-error text has no rules of its own
  @Valid() name!: string;
  // @ts-expect-error text is no file
  @Upload() file!: string;
  // @ts-expect-error a lazy relation is validated by what it holds
  @Size({ max: 1 }) lazy!: Promise<Address>;
  // @ts-expect-error a getter is validated by what it gives
  @AssertTrue() get total(): number {
    return 1;
  }
  // @ts-expect-error so is a method
  @AssertTrue() count(): number {
    return 1;
  }
  // @ts-expect-error a method with a parameter cannot be read
  @AssertTrue() has(name: string): boolean {
    return name === '';
  }
}

// @ts-expect-error an object is no text
@Email()
export class NoText {
  id!: number;
}

export class Conditional {
  type!: 'person' | 'company';
  @NotNull({ when: (object) => object.type === 'company' }) inferred?: string;
  @NotBlank({ when: (object: Conditional) => object.type.startsWith('c') }) annotated?: string;
  @Size({ max: 3, when: (object: Conditional, ctx) => ctx.previous?.type === object.type }) withContext?: string;
  @OneOf(Status, { when: (object: Conditional) => object.type === 'person' }) status?: Status;
  // @ts-expect-error an annotated parameter is checked
  @NotNull({ when: (object: Conditional) => object.kind === 'company' }) misspelt?: string;
  // @ts-expect-error the property's type is still checked
  @Email({ when: (object: Conditional) => object.type === 'company' }) number?: number;
}

@Assert((stay: Stay) => stay.start < stay.end, { uses: ['start', 'end'], path: 'end' })
@Assert(async (stay: Stay, ctx) => ctx.previous?.start !== stay.start)
@Assert((stay) => stay.start !== stay.end)
export class Stay {
  start!: Date;
  end!: Date;
}

// @ts-expect-error the predicate is for another class
@Assert((stay: Stay) => stay.start < stay.end)
export class NoStay {
  id!: number;
}

const Prefixed = defineConstraint({
  code: 'Prefixed',
  defaults: { prefix: 'x-' },
  validate: (value: string, ctx) => value.startsWith(ctx.params.prefix),
});
const Present = defineConstraint({
  code: 'Present',
  nulls: true,
  validate: (value: string | null | undefined) => !!value,
});
const Truthy = defineConstraint({ code: 'Truthy', validate: (value) => Boolean(value) });
const Ordered = defineConstraint({ code: 'Ordered', validate: (stay: Stay) => stay.start < stay.end });
class EvenValidator {
  validate(value: number): boolean {
    return value % 2 === 0;
  }
}
const Even = defineConstraint({ code: 'Even', validator: EvenValidator });
const Handle = composeConstraints({ code: 'Handle', of: [NotNull(), Size({ min: 3 }), Pattern(/^\w+$/)] });
const Short = composeConstraints({ code: 'Short', of: [Size({ max: 3 })], single: true });
const Either = composeConstraints({ code: 'Either', mode: 'any', of: [Email(), IpAddress()] });
const Nested = composeConstraints({ code: 'Nested', of: [Handle(), Prefixed()] });
const Code = composeConstraints({ code: 'Code', mode: 'any', of: [Email(), Min(0)] });
const parts: AnyConstraint[] = [Email(), Min(0)];
const Listed = composeConstraints({ code: 'Listed', of: parts });
const Required = composeConstraints({ code: 'Required', of: [NotNull(), Immutable()] });

@Ordered()
export class Custom extends Stay {
  @Prefixed({ prefix: 'a', when: (object: Custom) => object.even > 0 }) @Present() text!: string | null;
  @Truthy() @Even() @Required() even!: number;
  @Handle() @Short() @Either() @Nested() handle?: string;
  // @ts-expect-error the function takes text
  @Prefixed() number!: number;
  // @ts-expect-error so does one that also takes null
  @Present() flag!: boolean;
  // @ts-expect-error the class takes numbers
  @Even() word!: string;
  // @ts-expect-error the parameter is text
  @Prefixed({ prefix: 1 }) parameter!: string;
  // @ts-expect-error a composition takes what all its parts take
  @Handle() list!: string[];
  // @ts-expect-error also through another composition
  @Nested() nested!: number;
  // @ts-expect-error or what one of them takes
  @Either() neither!: number;
  @Short() @Listed() words!: string[];
  @Code() code!: number;
}

// @ts-expect-error a misspelt option
Size({ maximum: 1 });
// @ts-expect-error there is no such version
IpAddress({ version: 5 });
// @ts-expect-error the factory must be called
Each([NotBlank]);

export class Page<T extends object> {
  @Size({ max: 10 }) @Valid() items!: T[];
  @NotBlank() cursor!: string;
  @NotNull() @Valid() first!: T;
}

export const list: AnyConstraint[] = [NotNull(), Email(), Min(0)];
export const decorators: PropertyDecorator[] = [NotNull(), Email(), Size({ max: 1 })];
Email()(Address.prototype, 'city');
