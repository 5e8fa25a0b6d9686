import type { Control } from '../database/connection';
import type { CallerSql } from '../database/statement';
import { switchesState } from './connection-state';
import { isRepeatable } from './row-order';

/** Reads the SQL that the application wrote. The little that it looks for is spelt alike in other databases. */

const BLANK = String.raw`(?:\s|--[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*`;
const NAME = String.raw`"(?:[^"]|"")+"|[^\s;]+`;
const CONTROL = new RegExp(
  String.raw`${BLANK}(?:(begin|start\s+transaction|commit|end|abort|rollback)\b(?:\s+(?:work|transaction))?(?:\s+to(?:\s+savepoint)?\s+(${NAME}))?|(savepoint|release)(?:\s+savepoint)?\s+(${NAME}))[^;]*;?`,
  'iy',
);
const READ = new RegExp(String.raw`^${BLANK}[(\s]*(select|with|values|table|show)\b`, 'i');

const VERBS: Readonly<Record<string, Control['verb']>> = {
  begin: 'begin',
  start: 'begin',
  savepoint: 'begin',
  commit: 'commit',
  end: 'commit',
  release: 'commit',
  rollback: 'rollback',
  abort: 'rollback',
};

const nameOf = (word: string): string => (word.startsWith('"') ? word.slice(1, -1) : word.toLowerCase());

function controlsIn(sql: string): Control[] | undefined {
  let controls: Control[] | undefined;
  CONTROL.lastIndex = 0;
  for (let match = CONTROL.exec(sql); match; match = CONTROL.exec(sql)) {
    const name = match[2] ?? match[4];
    const verb = VERBS[(match[1] ?? match[3]).toLowerCase().split(/\s/)[0]];
    (controls ??= []).push({ verb, savepoint: name && nameOf(name) });
  }
  return controls;
}

const COLUMN = /"((?:[^"]|"")+)"|`([^`]+)`|(\w+)/;
/** TypeORM pastes in whatever `Number` can read, so each such spelling must be known here. */
const AMOUNT = /[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|0[xob][\da-f]+)|null/;
const INCREMENT = new RegExp(`^\\s*(?:${COLUMN.source})\\s*(\\+|-(?!-))\\s*(${AMOUNT.source})\\s*$`, 'i');

function incrementIn(sql: string): ReturnType<CallerSql['incrementIn']> {
  const match: (string | undefined)[] | null = INCREMENT.exec(sql);
  if (!match) return undefined;
  const [, quoted, backticked, bare, sign, amount] = match;
  const name = (bare ?? quoted?.replaceAll('""', '"') ?? backticked) as string;
  return { name, isQuoted: bare === undefined, amount: `${sign} ${amount}` };
}

export const callerSql: CallerSql = {
  controlsIn,
  incrementIn,
  switchesState,
  isRepeatable,
  isSelect: (sql) => READ.test(sql) && !/\b(insert\s+into|delete\s+from|merge\s+into|update\s+\S+\s+set)\b/i.test(sql),
  changesSchema: (sql) => /\b(create|alter|drop|grant|revoke)\s+(?!temp(orary)? table|table pg_temp)/i.test(sql),
  doesNothing: (clause) => /\bDO\s+NOTHING\s*$/i.test(clause),
  writes: (common) => /\(\s*(insert|update|delete)\s/i.test(common),
};
