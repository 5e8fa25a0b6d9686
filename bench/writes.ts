import {
  DEFAULTS,
  EVERYONE,
  STORED,
  WITHOUT_SUBSCRIBERS,
  WITH_CLASS_VALIDATOR,
  WITH_PRECHECK,
  oneByOne,
  withContenders,
} from './contenders';
import type { Repeat, Write } from './contenders';
import { withLatency } from './proxy';
import { AccountRow, PlainRow, WRITERS, newRows } from './tables';

let turn = 0;

/** Goes through all stored rows before it repeats one, so that writers do not wait for each other. */
const storedId = (): number => 1 + ((++turn * 7919) % STORED);
const newRow = (): AccountRow => newRows(AccountRow, 1)[0];
const withStoredHandle = (row: AccountRow): AccountRow => Object.assign(row, { handle: `old_${storedId()}` });

const ONE_ROW: Readonly<Record<string, Write>> = {
  'save of one row': (manager) => manager.save(newRow()),
  'insert of one row': (manager) => manager.insert(AccountRow, newRow()),
  'update of a unique column': (manager) => manager.update(AccountRow, storedId(), { email: newRow().email }),
  'upsert of a new row': (manager) => manager.upsert(AccountRow, newRow(), ['handle']),
  'upsert of a stored row': (manager) => manager.upsert(AccountRow, withStoredHandle(newRow()), ['handle']),
};

export function benchWrites(url: string): Promise<void> {
  return withContenders(url, async (race) => {
    // V8 optimizes a write's code only after some thousand calls.
    const schedule = { times: 10, rounds: 121, warmUps: 150 };
    for (const [title, write] of Object.entries(ONE_ROW))
      await race(title, write, { ...schedule, among: title.startsWith('save') ? EVERYONE : WITHOUT_SUBSCRIBERS });
    await race(
      'update of a column that needs no stored value',
      (manager) => manager.update(AccountRow, storedId(), { age: 40 }),
      { ...schedule, among: DEFAULTS },
    );
    await race('save of one row with no declared rule', (manager) => manager.save(newRows(PlainRow, 1)[0]), {
      ...schedule,
      among: DEFAULTS,
    });
  });
}

export function benchBatches(url: string): Promise<void> {
  return withContenders(url, async (race) => {
    const schedule = { times: 1, rounds: 15 };
    await race('save of 1,000 rows', (manager) => manager.save(newRows(AccountRow, 1000)), {
      ...schedule,
      among: WITH_CLASS_VALIDATOR,
    });
    const halfStored = (): AccountRow[] =>
      newRows(AccountRow, 1000).map((row, at) => (at % 2 ? row : withStoredHandle(row)));
    await race(
      'upsert of 1,000 rows, half of them stored',
      (manager) => manager.upsert(AccountRow, halfStored(), ['handle']),
      { ...schedule, among: WITHOUT_SUBSCRIBERS },
    );
    await race('save of 1,000 rows with no declared rule', (manager) => manager.save(newRows(PlainRow, 1000)), {
      ...schedule,
      among: DEFAULTS,
    });
  });
}

function raceOneRow(url: string, how: string, times: number, rounds: number, repeat: Repeat): Promise<void> {
  return withContenders(url, async (race) => {
    for (const [title, write] of Object.entries(ONE_ROW))
      await race(`${title}, ${how}`, write, {
        among: title.startsWith('save') ? WITH_CLASS_VALIDATOR : WITH_PRECHECK,
        times,
        rounds,
        repeat,
      });
  });
}

export function benchLatency(url: string): Promise<void> {
  return withLatency(url, 1, (distant) => raceOneRow(distant, 'with 1 ms of latency', 4, 41, oneByOne));
}

/** Ten writes share a transaction, so its start and its commit are a small part of each time. */
export function benchTransactions(url: string): Promise<void> {
  return raceOneRow(url, 'ten to a transaction', 10, 61, (write, manager, times) =>
    manager.transaction((inner) => oneByOne(write, inner, times)),
  );
}

/** A time here is the wall time divided by the number of writes, so it is the inverse of the throughput. */
export function benchWriters(url: string): Promise<void> {
  return raceOneRow(url, `${WRITERS} writers at once`, 4 * WRITERS, 17, (write, manager, times) =>
    Promise.all(Array.from({ length: WRITERS }, () => oneByOne(write, manager, Math.ceil(times / WRITERS)))),
  );
}
