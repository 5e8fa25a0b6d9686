/** What the five rules mean, in plain code and with nothing from the library. It compares two states of the tables. */

export type Row = Record<string, any>;

export interface State {
  readonly teams: number[];
  readonly members: Row[];
}

export const READ_STATE = `SELECT ARRAY(SELECT id FROM team ORDER BY id) AS teams, ARRAY(
  SELECT to_jsonb(m) - 'deletedAt' || jsonb_build_object('deleted', "deletedAt" IS NOT NULL) FROM member m ORDER BY id
) AS members`;

const STEPS = ['invited active', 'invited left', 'active left', 'left invited'];
/** No bound is ever further from 0. */
const POINTS = Array.from({ length: 200 }, (_, at) => at - 100);

const live = ({ members }: State) => members.filter(({ deleted }) => !deleted);
const find = (rows: Row[], id: number) => rows.find((row) => row.id === id);
const brokenAmong = (rules: Record<string, boolean>) => Object.keys(rules).filter((name) => rules[name]);

function hasOverlap(state: State): boolean {
  const rows = live(state).filter(({ status }) => status !== 'left');
  const covers = ({ start, end }: Row, point: number) => (start ?? point) <= point && point < (end ?? Infinity);
  const taken = rows
    .filter(({ teamId }) => teamId !== null)
    .flatMap((row) => POINTS.filter((point) => covers(row, point)).map((point) => `${row.teamId} ${point}`));
  return new Set(taken).size < taken.length || rows.some(({ start, end }) => (end ?? Infinity) < (start ?? -Infinity));
}

function hasCycle(state: State): boolean {
  const rows = live(state);
  // After more steps than there are rows, only a cycle is left to be in.
  const climb = (row: Row | undefined) => row && find(rows, row.bossId);
  return rows.some((row) => rows.reduce(climb, row) !== undefined);
}

export function brokenAcrossRows(before: State, after: State): string[] {
  const counts = (counted: (row: Row) => boolean) =>
    after.teams.map((id) =>
      [before, after].map((state) => live(state).filter((row) => row.teamId === id && counted(row)).length),
    );
  return brokenAmong({
    NoOverlap: hasOverlap(after),
    max: counts(() => true).some(([was, is]) => is > 3 && is > was),
    min: counts(({ role }) => role === 'admin').some(([was, is]) => is < 1 && is < was),
    NoCycle: hasCycle(after),
  });
}

/** @param given the rows as the caller gave them */
export function brokenInRows(before: State, after: State, given: Row[]): string[] {
  const isWrongStep = ({ id, status }: Row) => {
    const was = find(before.members, id)?.status;
    return was === undefined ? status !== 'invited' : was !== status && !STEPS.includes(`${was} ${status}`);
  };
  const isStale = ({ id, version }: Row) =>
    version !== undefined && (find(before.members, id)?.version ?? version) !== version;
  return brokenAmong({ Transitions: after.members.some(isWrongStep), NotStale: given.some(isStale) });
}
