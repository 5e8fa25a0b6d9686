import { wrap } from './wrap';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };
const BUFFER_SIZE = 16_384;
const ERASE_LINE = '\r\x1b[K';

type Style = keyof typeof STYLES;

/** Names, keys and messages come from users, and must not drive the terminal or fake a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export const counted = (count: number, noun: string, plural = `${noun}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? noun : plural}`;

const isTerminal = (stream: NodeJS.WriteStream): boolean => stream.isTTY === true && process.env.TERM !== 'dumb';

const widthOf = ({ isTTY, columns }: NodeJS.WriteStream): number =>
  (isTTY && columns) || Math.max(0, Number(process.env.COLUMNS)) || 80;

/** Results go to stdout. Notes, the status line and whatever the user's code prints go to stderr. */
export class Output {
  /** The reader has gone, as `head` does. */
  closed = false;
  readonly hasStatusLine = isTerminal(process.stderr);
  readonly width = widthOf(process.stdout);
  private readonly colours = isTerminal(process.stdout) && !process.env.NO_COLOR;
  private readonly send = process.stdout.write.bind(process.stdout);
  private buffer = '';
  private status = '';

  constructor() {
    process.stdout.write = process.stderr.write.bind(process.stderr);
    process.stdout.on('error', () => undefined);
    process.stderr.on('error', () => undefined);
  }

  style(style: Style, text: string): string {
    return this.colours && text ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
  }

  /** Waits for a slow reader, so that output never piles up in memory. */
  async write(text: string): Promise<void> {
    this.buffer += text;
    if (this.buffer.length >= BUFFER_SIZE) await this.flush();
  }

  /** A line that is too wide is broken between its words. */
  lines(lines: readonly string[]): Promise<void> {
    return this.write(lines.map((line) => `${wrap(line, this.width).join('\n')}\n`).join(''));
  }

  /** Gives the lines of a text that stands beside a label, and goes on at that indent. */
  beside(label: string, text: string, hanging = label.length): string[] {
    return wrap(label + text, this.width, hanging, true);
  }

  json(value: unknown): Promise<void> {
    return this.write(`${JSON.stringify(value, null, 2)}\n`);
  }

  /** Throws once if stdout cannot be written, as on a full disk. */
  async flush(): Promise<void> {
    const text = this.buffer;
    this.buffer = '';
    if (text === '' || this.closed) return;
    const { status } = this;
    if (process.stdout.isTTY) this.showStatus('');
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) => this.send(text, resolve));
    this.closed = Boolean(error);
    if (error && error.code !== 'EPIPE') throw new Error(`Cannot write the output: ${error.message}`);
    this.showStatus(status);
  }

  /** @param isOneLine a script may read it, so it is wrapped only on a terminal */
  note(line: string, isOneLine = false): void {
    const width = isOneLine && !process.stderr.isTTY ? Infinity : widthOf(process.stderr);
    this.showStatus('');
    process.stderr.write(`${wrap(printable(line), width).join('\n')}\n`);
  }

  /** Shows one line at the foot of a terminal, which the next replaces. */
  showStatus(line: string): void {
    if (!this.hasStatusLine || line === this.status) return;
    this.status = line;
    process.stderr.write(ERASE_LINE + printable(line).slice(0, (process.stderr.columns || 80) - 1));
  }
}
