import assert from 'node:assert/strict';
import type { DataSource, EntityManager } from 'typeorm';
import { FAULTS, OMISSIONS } from './account';
import { QUICK, race } from './measure';
import { AccountRow, fill, newRows, open, shareConnections } from './tables';

export const STORED = QUICK ? 2000 : 100_000;

const SETUPS = {
  'bare TypeORM': 'bare',
  'typeorm-constraints': {},
  'typeorm-constraints, precheck: true': { precheck: true },
  'typeorm-constraints, precheck: false': { precheck: false },
  'class-validator and a query per key': 'class-validator',
  'no validation, but one indexed query': 'one query',
} as const;

export type Name = keyof typeof SETUPS;

export const EVERYONE = Object.keys(SETUPS) as readonly Name[];
export const DEFAULTS = EVERYONE.slice(0, 2);
export const WITH_PRECHECK = EVERYONE.slice(0, 3);
/** A subscriber sees neither the stored row of an update nor which rows an upsert updates. */
export const WITHOUT_SUBSCRIBERS = EVERYONE.slice(0, 4);
export const WITH_CLASS_VALIDATOR = EVERYONE.slice(0, 5);

export type Write = (manager: EntityManager) => Promise<unknown>;

/** One way to make a write a number of times. */
export type Repeat = (write: Write, manager: EntityManager, times: number) => Promise<unknown>;

export const oneByOne: Repeat = async (write, manager, times) => {
  for (let at = 0; at < times; at++) await write(manager);
};

interface Schedule {
  readonly among: readonly Name[];
  readonly times: number;
  readonly rounds: number;
  readonly warmUps?: number;
  readonly repeat?: Repeat;
}

type RaceWrite = (title: string, write: Write, schedule: Schedule) => Promise<void>;

/** It refuses every kind of fault, a missing field and a duplicate, and stores none of them. */
async function checkAnswers(name: Name, { manager }: DataSource): Promise<void> {
  const before = await manager.count(AccountRow);
  for (const fault of [...FAULTS, ...OMISSIONS, { email: 'old.1@example.org' }, { handle: 'old_2' }]) {
    await assert.rejects(manager.save(Object.assign(newRows(AccountRow, 1)[0], fault)), `${name} accepts a bad row`);
  }
  assert.equal(await manager.count(AccountRow), before);
}

/** Opens a data source for each contender on one filled table, and gives the work a function that races them. */
export async function withContenders(url: string, work: (raceWrite: RaceWrite) => Promise<void>): Promise<void> {
  const sources = {} as Record<Name, DataSource>;
  try {
    for (const name of EVERYONE) sources[name] = await open(url, SETUPS[name]);
    shareConnections(Object.values(sources));
    await fill(sources['bare TypeORM'], STORED);
    for (const name of WITH_CLASS_VALIDATOR.slice(1)) await checkAnswers(name, sources[name]);
    await work((title, write, { among, repeat = oneByOne, ...turns }) => {
      const contenders = among.map((name) => ({
        name,
        run: (repeats: number) => repeat(write, sources[name].manager, repeats),
      }));
      return race({ title, contenders, ...turns });
    });
  } finally {
    for (const dataSource of Object.values(sources)) await dataSource.destroy();
  }
}
