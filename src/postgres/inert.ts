import { literalSql } from './conditions';

const QUOTED = /"(?:[^"]|"")*"|(\bU&|\bE)?'((?:[^']|'')*)'/g;

/** A template literal gives the first three a meaning, and rewrites line ends. The others cannot be seen. */
const ACTIVE = /[\\`]|\$(?=\{)|[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u;

function escape(character: string): string {
  const digits = (character.codePointAt(0) as number).toString(16).toUpperCase();
  return digits.length > 4 ? `!+${digits.padStart(6, '0')}` : `!${digits.padStart(4, '0')}`;
}

/**
 * TypeORM copies each statement into a template literal, and older versions escape only backticks there. So a text
 * with such characters is written with Unicode escapes. A text with `E` may hold no escape but a doubled backslash.
 */
export function inert(statement: string): string {
  const escaped = statement.replace(QUOTED, (quoted, prefix: string | undefined, inside: string | undefined) => {
    if (inside === undefined || prefix === 'U&' || !ACTIVE.test(inside)) return quoted;
    const text = prefix === 'E' ? inside.replaceAll('\\\\', '\\') : inside;
    return `U&'${text.replace(new RegExp(`${ACTIVE.source}|!`, 'gu'), escape)}' UESCAPE '!'`;
  });
  // The formatter of `migration:generate --pretty` would put a space after `U&`, but it leaves a quoted block alone.
  return escaped === statement ? statement : `DO ${literalSql(`BEGIN ${escaped}; END`)}`;
}
