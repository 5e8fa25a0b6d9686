import { stripVTControlCharacters } from 'node:util';

/** A word runs to the next space outside quotes, so that wrapped SQL still means the same. */
const WORD = / *(?:(?<!\w)E?'(?:\\.|[^'\\])*'(?!\w)|"[^"]*"|[^ ])+/g;
const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;
/** It ends after punctuation, or after a character of a script that has no spaces. A colour code stays whole. */
const PIECE = new RegExp(
  String.raw` *(?:\x1b\[\d+m|${WIDE.source}|(?:(?!${WIDE.source})[\p{L}\p{N}\p{M}_])+|[^ ])[^\p{L}\p{N}\x1b ]{0,3}`,
  'gu',
);
/** What is too wide as one of these is broken into the next. */
const UNITS = [WORD, / *[^ ]+/g, PIECE];

/** Gives the number of columns that the text takes on a terminal. */
export function widthOf(text: string): number {
  const plain = stripVTControlCharacters(text);
  return [...plain].length + (plain.match(WIDE)?.length ?? 0);
}

/**
 * Breaks a line between its words. A word that is wider than a line is left whole.
 *
 * @param hanging is the indent of the later lines. By default they stand two columns further in than the first.
 * @param isProse nobody will run it, so a long quotation, a pattern or minified code may be broken too
 */
export function wrap(line: string, width: number, hanging = line.search(/[^ ]|$/) + 2, isProse = false): string[] {
  if (line.length * 2 <= width || widthOf(line) <= width) return [line];
  const split = (text: string, level: number): string[] =>
    (text.match(UNITS[level]) ?? []).flatMap((unit) =>
      isProse && level + 1 < UNITS.length && widthOf(unit.trimStart()) > width - hanging
        ? split(unit, level + 1)
        : unit,
    );
  const lines = [''];
  let used = 0;
  for (const word of split(line, 0)) {
    const size = widthOf(word);
    if (used === 0 || used + size <= width) {
      lines[lines.length - 1] += word;
      used += size;
    } else {
      const bare = widthOf(word.trimStart());
      const indent = Math.max(0, Math.min(hanging, width - bare));
      lines.push(' '.repeat(indent) + word.trimStart());
      used = indent + bare;
    }
  }
  return lines;
}
