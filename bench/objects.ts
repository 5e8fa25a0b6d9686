import assert from 'node:assert/strict';
import { type } from 'arktype';
import * as cv from 'class-validator';
import { Valid, createValidator } from 'typeorm-constraints/core';
import * as v from 'valibot';
import { z } from 'zod';
import { Account, EMAIL, FAULTS, HANDLE, OMISSIONS, PHONE, ROLES, accountData } from './account';
import { race } from './measure';

/** Validation in memory. Each contender gives the number of faults that it found. */
type Count<T> = Readonly<Record<string, (input: T) => number>>;

export class Team {
  @Valid() @cv.ValidateNested() lead!: Account;
  @Valid() @cv.ValidateNested({ each: true }) members!: Account[];
}

const account = (serial: number, fault?: Partial<Account>): Account =>
  Object.assign(new Account(), accountData(serial), fault);

export function team(size: number, fault?: Partial<Account>): Team {
  return Object.assign(new Team(), {
    lead: account(0, fault),
    members: Array.from({ length: size }, (_, at) => account(at)),
  });
}

function byHand({ email, handle, phone, age, role }: Account, faults: string[] = []): string[] {
  if (typeof email !== 'string' || !EMAIL.test(email)) faults.push('email');
  if (typeof handle !== 'string' || !HANDLE.test(handle)) faults.push('handle');
  if (typeof handle !== 'string' || handle.length < 3 || handle.length > 30) faults.push('handle');
  if (typeof phone !== 'string' || !PHONE.test(phone)) faults.push('phone');
  if (typeof age !== 'number' || !(age >= 18 && age <= 120)) faults.push('age');
  if (role !== 'admin' && role !== 'member' && role !== 'guest') faults.push('role');
  return faults;
}

const validator = createValidator();
const zodAccount = z.object({
  email: z.string().regex(EMAIL),
  handle: z.string().regex(HANDLE).min(3).max(30),
  phone: z.string().regex(PHONE),
  age: z.number().min(18).max(120),
  role: z.enum(ROLES),
});
const valibotAccount = v.object({
  email: v.pipe(v.string(), v.regex(EMAIL)),
  handle: v.pipe(v.string(), v.regex(HANDLE), v.minLength(3), v.maxLength(30)),
  phone: v.pipe(v.string(), v.regex(PHONE)),
  age: v.pipe(v.number(), v.minValue(18), v.maxValue(120)),
  role: v.picklist(ROLES),
});
const arkAccount = type({
  email: EMAIL,
  handle: type(HANDLE).atLeastLength(3).atMostLength(30),
  phone: PHONE,
  age: '18 <= number <= 120',
  role: type.enumerated(...ROLES),
});
const zodTeam = z.object({ lead: zodAccount, members: z.array(zodAccount) });
const valibotTeam = v.object({ lead: valibotAccount, members: v.array(valibotAccount) });
const arkTeam = type({ lead: arkAccount, members: arkAccount.array() });
const arkCount = (result: unknown): number => (result instanceof type.errors ? result.count : 0);

const ACCOUNTS: Count<Account> = {
  'hand-written': (input) => byHand(input).length,
  'typeorm-constraints': (input) => validator.validateSync(input).length,
  arktype: (input) => arkCount(arkAccount(input)),
  zod: (input) => zodAccount.safeParse(input).error?.issues.length ?? 0,
  valibot: (input) => v.safeParse(valibotAccount, input).issues?.length ?? 0,
  'class-validator': (input) => cv.validateSync(input).length,
};

const TEAMS: Count<Team> = {
  'hand-written': ({ lead, members }) =>
    members.reduce((faults, member) => byHand(member, faults), byHand(lead)).length,
  'typeorm-constraints': (input) => validator.validateSync(input).length,
  arktype: (input) => arkCount(arkTeam(input)),
  zod: (input) => zodTeam.safeParse(input).error?.issues.length ?? 0,
  valibot: (input) => v.safeParse(valibotTeam, input).issues?.length ?? 0,
  'class-validator': (input) => cv.validateSync(input).length,
};

function raceOn<T>(
  title: string,
  counts: Count<T>,
  inputs: readonly T[],
  faultsEach: number,
  times: number,
): Promise<void> {
  const contenders = Object.entries(counts).map(([name, count]) => ({
    name,
    run(repeats: number): void {
      let faults = 0;
      for (let at = 0; at < repeats; at++) faults += count(inputs[at % inputs.length]);
      assert.equal(faults, repeats * faultsEach, `${name} gives another answer`);
    },
  }));
  for (const contender of contenders) contender.run(inputs.length);
  return race({ title, contenders, times, rounds: 41 });
}

export async function benchObjects(): Promise<void> {
  for (const [name, count] of Object.entries(ACCOUNTS))
    for (const omission of OMISSIONS) assert.ok(count(account(0, omission)) > 0, `${name} accepts a missing field`);
  const serials = Array.from({ length: 60 }, (_, at) => at * 997);
  await raceOn(
    'validateSync, a valid object',
    ACCOUNTS,
    serials.map((serial) => account(serial)),
    0,
    20_000,
  );
  await raceOn(
    'validateSync, an invalid object',
    ACCOUNTS,
    serials.map((serial, at) => account(serial, FAULTS[at % FAULTS.length])),
    1,
    2000,
  );
  for (const [name, count] of Object.entries(TEAMS))
    assert.equal(count(team(2, FAULTS[0])), 1, `${name} misses a nested fault`);
  await raceOn('validateSync, a valid graph of 21 objects', TEAMS, [team(20)], 0, 400);
}
