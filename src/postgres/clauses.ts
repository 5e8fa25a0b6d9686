import { quote } from './sql';

/**
 * Gives one spelling to a condition, whether a person wrote it or PostgreSQL printed it. Two conditions with the same
 * clauses mean the same. Two with different clauses may well do so too.
 */

const TOKEN =
  /E?'(?:[^']|'')*'|"(?:[^"]|"")+"|::\s*[\w."]+(?: varying| precision)?(?:\[\])?|-?\d+(?:\.\d+)?|[\p{L}_][\p{L}\d_$]*|[<>=!~]+|\S/gu;

const KEYWORDS = /^(AND|OR|NOT|IS|NULL|IN|ANY|ALL|ARRAY|BETWEEN|CASE|CAST|AS|USING|WITH|WHERE)$/;
const SYNONYMS = new Map([
  ['!=', '<>'],
  ['"length"', '"char_length"'],
  ['"character_length"', '"char_length"'],
]);

function wordOf(token: string): string {
  if (/^'-?\d+(\.\d+)?'$/.test(token)) return token.slice(1, -1);
  if (token.startsWith("E'")) return token.slice(1).replaceAll('\\\\', '\\');
  if (!/^[\p{L}_][\p{L}\d_$]*$/u.test(token)) return token;
  if (KEYWORDS.test(token.toUpperCase())) return token.toUpperCase();
  return /^(true|false)$/i.test(token) ? token.toLowerCase() : quote(token.toLowerCase());
}

/** PostgreSQL adds casts to constants and to texts. Any other cast of a column may change its value, and stays. */
function wordsOf(sql: string): string[] {
  const words: string[] = [];
  for (const word of (sql.match(TOKEN) ?? []).map(wordOf)) {
    const isAdded =
      /^::\s*(text|character varying)/.test(word) || !words.findLast((each) => each !== ')')?.startsWith('"');
    if (!word.startsWith('::') || !isAdded) words.push(word);
  }
  const isCallOrOperator = (word: string, at: number): boolean => word === '!=' || words[at + 1] === '(';
  return words.map((word, at) => (isCallOrOperator(word, at) && SYNONYMS.get(word)) || word);
}

/** Gives the depth of parentheses after each word. */
function depthsOf(words: readonly string[]): number[] {
  let depth = 0;
  return words.map((word) => (depth += word === '(' ? 1 : word === ')' ? -1 : 0));
}

function split(words: readonly string[]): string[][] {
  const depths = depthsOf(words);
  if (words[0] === '(' && depths.indexOf(0) === words.length - 1) return split(words.slice(1, -1));
  const outer = words.filter((_, at) => depths[at] === 0);
  if (outer.includes('OR') || outer.includes('CASE')) return [[...words]];
  const parts: string[][] = [[]];
  words.forEach((word, at) => {
    const part = parts[parts.length - 1];
    if (word !== 'AND' || depths[at] > 0) part.push(word);
    else if (part[1] === 'BETWEEN') parts.splice(-1, 1, part.with(1, '>='), [part[0], '<=']);
    else parts.push([]);
  });
  return parts.length > 1 ? parts.flatMap(split) : parts;
}

function spell(words: readonly string[]): string {
  const isMixed = ['AND', 'OR'].every((word) => words.includes(word)) || words.includes('false');
  const kept = isMixed || words[0] === 'NOT' ? words : words.filter((word) => word !== '(' && word !== ')');
  const spelt: string[] = [];
  for (const word of kept) {
    const last = spelt.slice(-2).join(' ');
    if (word === 'ARRAY' && last === '= ANY') spelt.splice(-2, 2, 'IN');
    else if (word === 'ARRAY' && last === '<> ALL') spelt.splice(-2, 2, 'NOT', 'IN');
    else if (word !== '[' && word !== ']') spelt.push(word);
  }
  return spelt.join(' ');
}

/** Gives the parts of the condition that are joined by `AND`. */
export const clausesOf = (sql: string): string[] => (sql ? split(wordsOf(sql)).map(spell) : []);

/** Spells a simple condition as PostgreSQL would print it, for `parsePredicate`. */
export function asPrinted(sql: string): string {
  const listOf = (words: readonly string[]): string => `(ARRAY[${words.slice(words.indexOf('(') + 1, -1).join(' ')}])`;
  const printed = split(wordsOf(sql)).map((words) => {
    if (words[1] === 'IN') return `(${words[0]} = ANY ${listOf(words)})`;
    return words[1] === 'NOT' && words[2] === 'IN' ? `(${words[0]} <> ALL ${listOf(words)})` : `(${words.join(' ')})`;
  });
  return printed.length > 1 ? `(${printed.join(' AND ')})` : printed[0];
}

/** Reads the definition of an exclusion constraint into its parts, as the catalog lists them. */
export function readExclusion(sql: string): { expressions: string[]; operators: string[]; where: string | undefined } {
  const words = wordsOf(sql);
  const depths = depthsOf(words);
  /** Gives the places between the next pair of outer parentheses. */
  const groupAfter = (from: number): [number, number] => {
    const start = words.indexOf('(', from);
    return [start + 1, depths.indexOf(0, start)];
  };
  const [start, end] = groupAfter(0);
  const elements: string[][] = [[]];
  for (let at = start; at < end; at++) {
    if (words[at] === ',' && depths[at] === 1) elements.push([]);
    else elements[elements.length - 1].push(words[at]);
  }
  const where = words.indexOf('WHERE', end);
  // The catalog prints the name of a built-in function without quotes.
  const bare = (word: string, at: number, all: string[]): string =>
    all[at + 1] === '(' ? word.replaceAll('"', '') : word;
  return {
    expressions: elements.map((each) => each.slice(0, each.lastIndexOf('WITH')).map(bare).join(' ')),
    operators: elements.map((each) => each.slice(each.lastIndexOf('WITH') + 1).join('')),
    where: where < 0 ? undefined : words.slice(...groupAfter(where)).join(' '),
  };
}
