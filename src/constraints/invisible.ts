/**
 * These code points draw nothing: white space, control characters, those that Unicode calls default ignorable, and the
 * empty Braille cell. They are listed, so that every version of Node.js and a `CHECK` agree on them.
 */
export const INVISIBLE_RANGES: readonly (readonly [first: number, last: number])[] = [
  [0x0000, 0x0020],
  [0x007f, 0x00a0],
  [0x00ad, 0x00ad],
  [0x034f, 0x034f],
  [0x061c, 0x061c],
  [0x115f, 0x1160],
  [0x1680, 0x1680],
  [0x17b4, 0x17b5],
  [0x180b, 0x180f],
  [0x2000, 0x200f],
  [0x2028, 0x202f],
  [0x205f, 0x206f],
  [0x2800, 0x2800],
  [0x3000, 0x3000],
  [0x3164, 0x3164],
  [0xfe00, 0xfe0f],
  [0xfeff, 0xfeff],
  [0xffa0, 0xffa0],
  [0xfff0, 0xfff8],
  [0x1bca0, 0x1bca3],
  [0x1d173, 0x1d17a],
  [0xe0000, 0xe0fff],
];

const escaped = (point: number): string => `\\u{${point.toString(16)}}`;
const LISTED = INVISIBLE_RANGES.map((range) => range.map(escaped).join('-')).join('');

export const INVISIBLE = new RegExp(`[${LISTED}]`, 'u');
export const VISIBLE = new RegExp(`[^${LISTED}]`, 'u');

export function hasVisible(text: string): boolean {
  const first = text.charCodeAt(0);
  return (first > 0x20 && first < 0x7f) || VISIBLE.test(text);
}

const EVERY_INVISIBLE = new RegExp(INVISIBLE, 'gu');

export function withoutInvisible(text: string): string {
  return text.replace(EVERY_INVISIBLE, '');
}
