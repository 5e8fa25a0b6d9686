/** Reads the SQL that PostgreSQL prints for defaults, index expressions and predicates. It is not a general parser. */

const IDENTIFIER = String.raw`(?:"(?:[^"]|"")+"|[a-z_][a-z0-9_$]*)`;
const STRING = String.raw`'(?:[^']|'')*'`;
const CAST = new RegExp(
  String.raw`${STRING}|"(?:[^"]|"")+"|::(?:${IDENTIFIER}\.)?${IDENTIFIER}(?: varying| precision)?(?:\([\d,]+\))?(?: with(?:out)? time zone)?(?:\[\])?`,
  'g',
);
const TOKEN = new RegExp(String.raw`${STRING}|${IDENTIFIER}|-?\d+(?:\.\d+)?|[A-Z]+|[<>=!~*+\-/|&#@?%^]+|\S`, 'g');
const IS_IDENTIFIER = new RegExp(`^${IDENTIFIER}$`);

/** A column must have one of these values. */
export interface Condition {
  readonly column: string;
  readonly values: readonly (string | null)[];
}

export type Conjunct = Condition | { readonly column: string; readonly values: 'not null' };

function tokensOf(sql: string): string[] {
  return sql.replace(CAST, (match) => (match.startsWith('::') ? '' : match)).match(TOKEN) ?? [];
}

const withoutParentheses = (tokens: string[]): string[] => tokens.filter((token) => token !== '(' && token !== ')');

function nameOf(token: string | undefined): string | undefined {
  if (token === undefined || !IS_IDENTIFIER.test(token)) return undefined;
  return token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token;
}

function literalOf(token: string | undefined): string | undefined {
  if (token?.startsWith("'")) return token.slice(1, -1).replaceAll("''", "'");
  return token !== undefined && /^(-?\d|true$|false$)/.test(token) ? token : undefined;
}

/** The text of a constant, `null` for NULL, and nothing for any other expression. */
export function parseConstant(sql: string): string | null | undefined {
  const tokens = withoutParentheses(tokensOf(sql));
  if (tokens.length !== 1) return undefined;
  return tokens[0] === 'NULL' ? null : literalOf(tokens[0]);
}

/** The column of `lower(column)`. */
export function parseLower(sql: string): string | undefined {
  const tokens = withoutParentheses(tokensOf(sql));
  return tokens.length === 2 && tokens[0] === 'lower' ? nameOf(tokens[1]) : undefined;
}

export function columnsIn(sql: string, known: ReadonlyMap<string, unknown>): string[] {
  const tokens = tokensOf(sql);
  const names = tokens.flatMap((token, index) => (tokens[index + 1] === '(' ? [] : (nameOf(token) ?? [])));
  return [...new Set(names)].filter((name) => known.has(name));
}

function parseComparison(tokens: string[]): Conjunct | undefined {
  const negated = tokens[0] === 'NOT';
  const [first, ...rest] = negated ? tokens.slice(1) : tokens;
  const column = nameOf(first);
  if (column === undefined) return undefined;
  if (rest.length === 0) return { column, values: [String(!negated)] };
  if (negated) return undefined;
  const text = rest.join(' ');
  if (text === 'IS NULL') return { column, values: [null] };
  if (text === 'IS NOT NULL') return { column, values: 'not null' };
  if (text === 'IS TRUE' || text === 'IS FALSE') return { column, values: [String(text === 'IS TRUE')] };
  if (rest[0] !== '=') return undefined;
  const isList = text.startsWith('= ANY ARRAY [') && rest.at(-1) === ']';
  if (!isList && rest.length !== 2) return undefined;
  const values = (isList ? rest.slice(4, -1).filter((token) => token !== ',') : [rest[1]]).map(literalOf);
  return values.every((value) => value !== undefined) ? { column, values } : undefined;
}

function split(tokens: string[], keyword: string): string[][] {
  const groups: string[][] = [[]];
  for (const token of tokens) {
    if (token === keyword) groups.push([]);
    else groups[groups.length - 1].push(token);
  }
  return groups;
}

/** `a = 1 OR a IS NULL`: alternatives on one column. */
function parseAlternatives(tokens: string[]): Conjunct | undefined {
  const [first, ...others] = split(tokens, 'OR').map(parseComparison);
  return others.reduce<Conjunct | undefined>((all, next) => {
    if (!all || all.column !== next?.column || all.values === 'not null' || next.values === 'not null')
      return undefined;
    return { column: all.column, values: [...all.values, ...next.values] };
  }, first);
}

/** A predicate as a conjunction of simple conditions, or nothing if it is anything else. */
export function parsePredicate(sql: string): Conjunct[] | undefined {
  const tokens = tokensOf(sql);
  // PostgreSQL wraps every operator in parentheses, so a conjunction's own ANDs stand at depth 1.
  let depth = 0;
  for (const token of tokens) {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (token === 'AND' && depth > 1) return undefined;
  }
  if (tokens.some((token, index) => token === 'NOT' && tokens[index + 1] === '(')) return undefined;
  const conjuncts = split(withoutParentheses(tokens), 'AND').map(parseAlternatives);
  return conjuncts.every((conjunct) => conjunct !== undefined) ? conjuncts : undefined;
}
