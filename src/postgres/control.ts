/** A statement that begins or ends a transaction, or a savepoint if it names one. */
export interface Control {
  readonly verb: 'begin' | 'commit' | 'rollback';
  readonly savepoint?: string;
}

const BLANK = String.raw`(?:\s|--[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*`;
const NAME = String.raw`"(?:[^"]|"")+"|[^\s;]+`;
const CONTROL = new RegExp(
  String.raw`${BLANK}(?:(begin|start\s+transaction|commit|end|abort|rollback)\b(?:\s+(?:work|transaction))?(?:\s+to(?:\s+savepoint)?\s+(${NAME}))?|(savepoint|release)(?:\s+savepoint)?\s+(${NAME}))[^;]*;?`,
  'iy',
);
const READ = new RegExp(String.raw`^${BLANK}select\b`, 'i');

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

/** The controls with which the text begins, or `undefined` if it begins with another statement. */
export function controlsIn(sql: string): Control[] | undefined {
  let controls: Control[] | undefined;
  CONTROL.lastIndex = 0;
  for (let match = CONTROL.exec(sql); match; match = CONTROL.exec(sql)) {
    const name = match[2] ?? match[4];
    const verb = VERBS[(match[1] ?? match[3]).toLowerCase().split(/\s/)[0]];
    (controls ??= []).push({ verb, savepoint: name && nameOf(name) });
  }
  return controls;
}

export const isSelect = (sql: string): boolean => READ.test(sql);

/** Our own temporary tables do not count. */
export const changesSchema = (sql: string): boolean =>
  /\b(create|alter|drop)\s+(?!temporary table|table pg_temp)/i.test(sql);
