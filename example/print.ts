const WIDTH = 80;

/**
 * Prints the text after the lead. It breaks lines between words, and indents the later ones as far as the lead goes.
 *
 * @param end follows the text in one piece
 */
export function print(text: string, lead = '', ...end: string[]): void {
  const lines: string[] = [];
  for (const word of [...text.split(' '), ...end]) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && lead.length + longer.length <= WIDTH) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  console.log(lead + lines.join(`\n${' '.repeat(lead.length)}`));
}
