import * as cv from 'class-validator';
import { NotNull, OneOf, Pattern, Range, Size } from 'typeorm-constraints/core';

/** The object of every benchmark: five required fields, with three patterns, a length, a range and a choice. */

export const EMAIL = /^[a-z0-9._-]+@[a-z0-9-]+\.[a-z]{2,}$/;
export const HANDLE = /^[a-z0-9_]+$/;
export const PHONE = /^\+[1-9]\d{6,14}$/;
export const ROLES = ['admin', 'member', 'guest'] as const;

export class Account {
  @NotNull() @Pattern(EMAIL) @cv.Matches(EMAIL) email!: string;
  @NotNull() @Pattern(HANDLE) @Size({ min: 3, max: 30 }) @cv.Matches(HANDLE) @cv.Length(3, 30) handle!: string;
  @NotNull() @Pattern(PHONE) @cv.Matches(PHONE) phone!: string;
  @NotNull() @Range({ min: 18, max: 120 }) @cv.Min(18) @cv.Max(120) age!: number;
  @NotNull() @OneOf(ROLES) @cv.IsIn(ROLES) role!: string;
}

export function accountData(serial: number): Account {
  return {
    email: `user.${serial}@example.org`,
    handle: `user_${serial}`,
    phone: `+4930${1_000_000 + serial}`,
    age: 18 + (serial % 80),
    role: ROLES[serial % ROLES.length],
  };
}

export const FAULTS: readonly Partial<Account>[] = [
  { email: 'nobody' },
  { handle: 'No Way' },
  { handle: 'x' },
  { phone: '030' },
  { age: 7 },
  { role: 'owner' },
];

/** Each leaves out one field. A contender that accepted one of these would do less work than the others. */
export const OMISSIONS: readonly Partial<Account>[] = Object.keys(accountData(0)).flatMap((field) => [
  { [field]: undefined },
  { [field]: null },
]);
