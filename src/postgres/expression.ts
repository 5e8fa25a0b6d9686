import type { Condition } from '../database/key';
import type { ColumnType } from './column';
import { quote } from './sql';

/**
 * Reads the SQL that PostgreSQL prints for defaults, index expressions and predicates. It is not a general parser:
 * it gives nothing for an expression whose meaning it is not sure of.
 */

const IDENTIFIER = String.raw`(?:"(?:[^"]|"")+"|[a-z_][a-z0-9_$]*)`;
const STRING = String.raw`'(?:[^']|'')*'`;
const CAST = String.raw`::(?:${IDENTIFIER}\.)?${IDENTIFIER}(?: varying| precision)?(?:\([\d,-]+\))?(?: with(?:out)? time zone)?(?:\[\])?`;
const TOKEN = new RegExp(
  String.raw`${STRING}|${CAST}|OPERATOR\(${IDENTIFIER}\.[<>=]+\)|${IDENTIFIER}|-?\d+(?:\.\d+)?|[A-Z_]+|[<>=!~*+\-/|&#@?%^]+|\S`,
  'g',
);
const IS_IDENTIFIER = new RegExp(`^${IDENTIFIER}$`);

const TEXTS = ['text', 'character varying'];
const INTEGERS = ['smallint', 'integer', 'bigint'];
/** Within each of these, a cast keeps a value and its equality. */
const FAMILIES = [TEXTS, [...INTEGERS, 'numeric']];

type Columns = ReadonlyMap<string, Pick<ColumnType, 'castType'>>;

const tokensOf = (sql: string): string[] =>
  (sql.match(TOKEN) ?? []).map((token) =>
    token.startsWith('OPERATOR(') ? token.slice(token.lastIndexOf('.') + 1, -1) : token,
  );
const isCast = (token: string): boolean => token.startsWith('::');
const wordsOf = (tokens: string[]): string[] => tokens.filter((token) => !isCast(token) && !/^[()]$/.test(token));
const castsOf = (tokens: string[]): string[] => tokens.filter(isCast).map((cast) => cast.slice(2).replace(/\[\]$/, ''));

function nameOf(token: string | undefined): string | undefined {
  if (token === undefined || !IS_IDENTIFIER.test(token) || literalOf(token) !== undefined) return undefined;
  return token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token;
}

function literalOf(token: string): string | undefined {
  if (token.startsWith("'")) return token.slice(1, -1).replaceAll("''", "'");
  return /^(-?\d|true$|false$)/.test(token) ? token : undefined;
}

/** A cast may cut or round a constant: `'abc'::character varying(2)`, `(1.5)::integer`. */
function altersConstants(tokens: string[]): boolean {
  const casts = castsOf(tokens);
  const hasFraction = tokens.some((token) => literalOf(token)?.includes('.'));
  return casts.some((type) => type.includes('(') || (hasFraction && INTEGERS.includes(type)));
}

/** The text of a constant, `null` for NULL, and nothing for any other expression. */
export function parseConstant(sql: string): string | null | undefined {
  const tokens = tokensOf(sql);
  const words = wordsOf(tokens);
  if (words.length !== 1) return undefined;
  if (words[0] === 'NULL') return null;
  return altersConstants(tokens) ? undefined : literalOf(words[0]);
}

/** The column of `lower(column)`, where it is text. Of a range, that is the lower bound. */
export function parseLower(sql: string, columns: Columns): string | undefined {
  const tokens = tokensOf(sql);
  const [callee, argument, ...rest] = wordsOf(tokens);
  const name = callee === 'lower' && rest.length === 0 ? nameOf(argument) : undefined;
  const type = name === undefined ? undefined : columns.get(name)?.castType;
  const isText = type !== undefined && (TEXTS.includes(type) || /(^|\.)(bpchar|citext)$/.test(type));
  return isText && castsOf(tokens).every((cast) => TEXTS.includes(cast)) ? name : undefined;
}

/** Reads a call that makes a range of two columns: `tstzrange(start, "end", '[)'::text)`. */
export function parseRange(sql: string): Record<'sql' | 'name' | 'from' | 'to' | 'bounds', string> | undefined {
  const tokens = tokensOf(sql);
  const [name, first, , second, , bounds = "'[)'", ...rest] = wordsOf(tokens);
  const [from, to] = [nameOf(first), nameOf(second)];
  const keepsValues = castsOf(tokens).every((cast) => ['text', 'integer', 'bigint', 'numeric'].includes(cast));
  const hasCommas = wordsOf(tokens).every((word, at) => (word === ',') === (at === 2 || at === 4));
  if (from === undefined || to === undefined || rest.length > 0 || !keepsValues || !hasCommas) return undefined;
  return { sql, name, from, to, bounds: literalOf(bounds) ?? '' };
}

/** Gives the SQL with some of its names replaced. */
export function renameIn(sql: string, names: ReadonlyMap<string, string>): string {
  return sql.replace(TOKEN, (token) => {
    const name = names.get(nameOf(token) ?? '');
    return name === undefined ? token : quote(name);
  });
}

export function columnsIn(sql: string, known: ReadonlyMap<string, unknown>): string[] {
  const tokens = tokensOf(sql);
  const isOtherName = (at: number): boolean =>
    tokens[at + 1] === '(' || tokens[at + 1] === '.' || tokens[at - 1] === 'COLLATE' || tokens[at - 2] === 'EXTRACT';
  const names = tokens.flatMap((token, at) => (isOtherName(at) ? [] : (nameOf(token) ?? [])));
  return [...new Set(names)].filter((name) => known.has(name));
}

/** What the words after a column's name demand of it. */
function parseTest(words: string[]): Omit<Condition, 'column'> | undefined {
  const text = words.join(' ');
  if (text === '' || text === 'IS TRUE') return { values: ['true'] };
  if (text === 'IS FALSE') return { values: ['false'] };
  if (text === 'IS NULL') return { values: [null] };
  if (text === 'IS NOT NULL') return { operator: 'not', values: [] };
  const [sign] = words;
  const isList = /^(= ANY|<> ALL) ARRAY \[/.test(text) && words.at(-1) === ']';
  if (!isList && (!/^(=|<>|[<>]=?)$/.test(sign) || words.length !== 2)) return undefined;
  const values = (isList ? words.slice(4, -1).filter((word) => word !== ',') : [words[1]]).map(literalOf);
  if (!values.every((value) => value !== undefined)) return undefined;
  return sign === '=' ? { values } : { operator: sign === '<>' ? 'not' : (sign as Condition['operator']), values };
}

/** One column against constants, compared as the column's own type compares. */
function parseComparison(tokens: string[], columns: Columns): Condition | undefined {
  const words = wordsOf(tokens);
  const negated = words[0] === 'NOT' && words.length === 2;
  const column = nameOf(words[negated ? 1 : 0]);
  const type = column === undefined ? undefined : columns.get(column)?.castType;
  if (column === undefined || type === undefined) return undefined;
  const family = FAMILIES.find((each) => each.includes(type)) ?? [type];
  const calls = tokens.some((token, at) => nameOf(token) !== undefined && tokens[at + 1] === '(');
  if (calls || altersConstants(tokens) || !castsOf(tokens).every((cast) => family.includes(cast))) return undefined;
  const test = negated ? { values: ['false'] } : parseTest(words.slice(1));
  return test && { column, ...test };
}

/** PostgreSQL wraps each operation in parentheses, so the operands of an expression's own operator are at depth 1. */
function operandsOf(tokens: string[], operator: 'AND' | 'OR'): string[][] {
  const operands: string[][] = [[]];
  let depth = 0;
  for (const token of tokens.slice(1, -1)) {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (depth < 0) return [tokens];
    if (token === operator && depth === 0) operands.push([]);
    else operands[operands.length - 1].push(token);
  }
  const splits = tokens[0] === '(' && operands.length > 1;
  return splits ? operands.flatMap((operand) => operandsOf(operand, operator)) : [tokens];
}

/** `a = 1 OR a IS NULL`: alternatives on one column. */
function parseAlternatives(tokens: string[], columns: Columns): Condition | undefined {
  return operandsOf(tokens, 'OR')
    .map((operand) => parseComparison(operand, columns))
    .reduce((all, next) =>
      all && all.column === next?.column && !all.operator && !next.operator
        ? { column: all.column, values: [...all.values, ...next.values] }
        : undefined,
    );
}

/** A predicate as a conjunction of simple conditions, or nothing if it is anything else. */
export function parsePredicate(sql: string, columns: Columns): Condition[] | undefined {
  const conjuncts = operandsOf(tokensOf(sql), 'AND').map((operand) => parseAlternatives(operand, columns));
  return conjuncts.every((conjunct) => conjunct !== undefined) ? conjuncts : undefined;
}
