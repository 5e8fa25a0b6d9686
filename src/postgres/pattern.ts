import { literalSql } from './conditions';

/**
 * Rewrites a JavaScript pattern for PostgreSQL. The two agree on groups, alternatives, anchors and repetition. They
 * differ on what `\s`, `\w`, `\d`, `.` and the flag `i` match, so each character class is spelt out as the code points
 * that JavaScript itself finds it to match.
 */

type Range = readonly [first: number, last: number];

const TOKEN =
  /(?<open>\((?:\?[:=!]|\?<[\w$]+>)?)|(?<repeat>(?:[*+?]|\{(?<least>\d+)(?:,(?<most>\d*))?\})\??)|(?<plain>[)|^$])|\[(?:\\.|[^\\\]])*\]|\\(?:u[\da-fA-F]{4}|x[\da-fA-F]{2}|c[a-zA-Z]|.)|./gsu;

/** These are back references, word boundaries, Unicode properties, lookbehinds and characters beyond 16 bits. */
const FOREIGN = /\\[\dkbBpP]|\\c(?![a-zA-Z])|\\u\{|\\u[dD][89a-fA-F]|[\uD800-\uDFFF]/;

/** PostgreSQL copies what is repeated, and refuses a pattern that grows too large. */
const MOST_REPEATS = 255;
const MOST_ATOMS = 1000;

let characters: string | undefined;

/** These are all the characters of 16 bits that a text column can hold. */
function allCharacters(): string {
  const codes = (): number[] => Array.from({ length: 0xffff }, (_, at) => at + 1);
  return (characters ??= codes()
    .map((code) => (code >= 0xd800 && code <= 0xdfff ? '' : String.fromCharCode(code)))
    .join(''));
}

function rangesOf(atom: string, flags: string, matching: boolean): Range[] {
  const one = matching ? atom : `(?!${atom})[^]`;
  const runs = allCharacters().match(new RegExp(`(?:${one})+`, `${flags}g`)) ?? [];
  return runs.map((run) => [run.charCodeAt(0), run.charCodeAt(run.length - 1)]);
}

/** Only printable ASCII stands as itself, and nothing that means something in a class or in a template literal. */
function one(code: number): string {
  const character = String.fromCodePoint(code);
  if (/[ -~]/.test(character) && !/[\\[\]^#`$-]/.test(character)) return character;
  const digits = code.toString(16);
  return code > 0xffff ? `\\U${digits.padStart(8, '0')}` : `\\u${digits.padStart(4, '0')}`;
}

/** A backslash would not survive every version of TypeORM's `migration:generate`, so a `#` stands in for it. */
export function patternSql(pattern: string): string {
  if (!pattern.includes('\\')) return literalSql(pattern);
  return `replace(${literalSql(pattern.replaceAll('\\', '#'))}, '#', chr(92))`;
}

/** Gives a pattern for one character within these ranges of code points, or outside them. */
export function spell(ranges: readonly Range[], negated: boolean): string {
  const inside = ranges.map(([first, last]) => (first === last ? one(first) : `${one(first)}-${one(last)}`)).join('');
  if (negated) return inside ? `[^${inside}]` : '.';
  return /^[a-zA-Z\d]$/.test(inside) ? inside : `[${inside}]`;
}

interface Group {
  /** The number of characters that it stands for, once what is repeated has been copied. */
  size: number;
  readonly looksAhead: boolean;
}

export function patternFor(source: string, flags: string): { pattern: string; isExact: boolean } | undefined {
  const lookBehind = /\(\?(?![:=!]|<[\w$]+>)/;
  const tokens = [...source.matchAll(TOKEN)];
  const isForeign = ({ 0: text, index, groups }: RegExpExecArray): boolean =>
    groups?.open ? lookBehind.test(source.slice(index, index + Math.max(text.length, 2))) : false;
  if (/[^dgisu]/.test(flags) || FOREIGN.test(source.replaceAll('\\\\', '')) || tokens.some(isForeign)) return undefined;
  const own = flags.replace(/[dg]/g, '');
  const isUnicode = flags.includes('u');
  const open: Group[] = [{ size: 0, looksAhead: false }];
  let [pattern, last, seesHalves] = ['', 0, false];

  for (const { 0: text, groups = {} } of tokens) {
    const group = open[open.length - 1];
    if (groups.open) {
      const looksAhead = /^\(\?[=!]/.test(text);
      open.push({ size: 0, looksAhead });
      seesHalves ||= text === '(?!';
      pattern += looksAhead ? text : '(?:';
    } else if (groups.repeat) {
      const copies = Math.max(Number(groups.least ?? 1), Number(groups.most ?? 0));
      if (last === 0 || copies > MOST_REPEATS) return undefined;
      group.size += last * Math.max(copies - 1, 0);
      // Whether a repetition is lazy decides where a match ends, but not whether there is one.
      pattern += text.replace(/(?<=.)\?$/, '');
    } else if (groups.plain) {
      if (text === ')') open[open.length - 2].size += (open.pop() as Group).size;
      last = text === ')' && !group.looksAhead ? group.size : 0;
      pattern += text;
    } else {
      const matcher = new RegExp(`^(?:${text})$`, own);
      const isWide = isUnicode ? matcher.test('\u{10000}') : matcher.test('\uD800') || matcher.test('\uDC00');
      const ranges = rangesOf(text, own, !isWide);
      if (ranges.length === 0 && !isWide) return undefined;
      seesHalves ||= isWide;
      pattern += spell(ranges, isWide);
      group.size += last = 1;
    }
  }
  if (open[0].size > MOST_ATOMS) return undefined;
  // Without the flag `u`, JavaScript counts such a character as two, so any text that has one is let through.
  const isExact = isUnicode || !seesHalves;
  return { pattern: isExact ? pattern : `${pattern}|${spell([[0x10000, 0x10ffff]], false)}`, isExact };
}
