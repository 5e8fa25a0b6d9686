import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { createScanner, parseTree, printParseErrorCode } from 'jsonc-parser';
import type { Node, ParseError } from 'jsonc-parser';
import { ConstraintDefinitionError } from '../../model/definition-error';

const SYNTAX_PROBLEMS: Readonly<Record<string, string>> = {
  InvalidSymbol: 'This is not JSON. Write names and text in straight double quotes, and numbers in digits',
  PropertyNameExpected: 'A name in double quotes is expected. No comma may follow the last entry',
  ValueExpected: 'A value is expected. No comma may follow the last entry',
  ColonExpected: 'A colon is expected',
  CommaExpected: 'A comma is expected',
  CloseBraceExpected: 'A closing } is expected',
  CloseBracketExpected: 'A closing ] is expected',
  EndOfFileExpected: 'The file is expected to end',
  InvalidCommentToken: 'JSON has no comments. Remove this one',
  UnexpectedEndOfString: 'This text has no closing quote on its line',
  InvalidEscapeCharacter: 'This text has an unknown escape. Write a backslash as \\\\',
  InvalidCharacter: 'This text holds a control character. Write a tab as \\t',
};

/** The parser and the readers call themselves for each level, so a deeper file could overflow the stack. */
const DEEPEST = 256;

/** JSON starts with an ASCII character, so UTF-16 shows by its zero byte even where it has no byte-order mark. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xfe || first === 0) return 'utf-16be';
  return first === 0xff || second === 0 ? 'utf-16le' : 'utf-8';
}

/** This is a parsed JSON file that can say where each of its values stands. */
export class JsonFile {
  readonly name: string;
  readonly root: Node;
  private readonly text: string;

  constructor(path: string | URL) {
    this.name = typeof path === 'string' ? path : fileURLToPath(path);
    const bytes = this.readBytes();
    this.text = new TextDecoder(encodingOf(bytes)).decode(bytes);
    this.checkEncoding(bytes);
    if (this.text.trim() === '') {
      throw this.error(
        { offset: 0 },
        'MAPPING_SYNTAX',
        'The file is empty. Start with { "version": 1, "classes": {} }.',
      );
    }
    this.checkDepth();
    const errors: ParseError[] = [];
    this.root = parseTree(this.text, errors, { disallowComments: true }) as Node;
    if (errors.length > 0) {
      const problem = SYNTAX_PROBLEMS[printParseErrorCode(errors[0].error)] ?? 'This is not valid JSON';
      throw this.error(errors[0], 'MAPPING_SYNTAX', `${problem}.`);
    }
    this.refuseDuplicates(this.root);
  }

  private readBytes(): Uint8Array {
    try {
      return readFileSync(this.name);
    } catch (error) {
      const message = `${this.name}: The file cannot be read (${(error as NodeJS.ErrnoException).code}). Check its path.`;
      throw new ConstraintDefinitionError('MAPPING_UNREADABLE', message);
    }
  }

  private checkEncoding(bytes: Uint8Array): void {
    try {
      new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
    } catch {
      const at = { offset: this.text.indexOf('\uFFFD') };
      throw this.error(at, 'MAPPING_SYNTAX', 'This character is neither UTF-8 nor UTF-16. Save the file as UTF-8.');
    }
  }

  private checkDepth(): void {
    const scanner = createScanner(this.text, true);
    const awaited: string[] = [];
    for (scanner.scan(); scanner.getTokenOffset() < this.text.length; scanner.scan()) {
      const offset = scanner.getTokenOffset();
      const token = this.text[offset];
      // The parser skips a bracket of the wrong kind, so only the right one ends a level.
      if (token === awaited.at(-1)) awaited.pop();
      else if (token === '{' || token === '[') awaited.push(token === '{' ? '}' : ']');
      if (awaited.length > DEEPEST) {
        const problem = `The file is nested more than ${DEEPEST} levels deep here. Flatten it, or close the brackets above.`;
        throw this.error({ offset }, 'MAPPING_SYNTAX', problem);
      }
    }
  }

  private refuseDuplicates(node: Node): void {
    const seen = new Set<unknown>();
    for (const child of node.children ?? []) {
      const key = child.type === 'property' ? child.children?.[0] : undefined;
      if (key && seen.has(key.value)) {
        throw this.error(key, 'MAPPING_SYNTAX', `"${key.value}" stands twice in one object. Merge the two.`);
      }
      seen.add(key?.value);
      this.refuseDuplicates(child);
    }
  }

  sourceOf({ offset, length }: Node): string {
    return this.text.slice(offset, offset + length);
  }

  error({ offset }: { offset: number }, code: string, problem: string): ConstraintDefinitionError {
    const lines = this.text.slice(0, offset).split(/\r\n|\r|\n/);
    const column = lines[lines.length - 1].length + 1;
    return new ConstraintDefinitionError(code, `${this.name}:${lines.length}:${column}: ${problem}`);
  }
}

/** Returns the key and the value of each entry of an object. */
export function entriesOf(node: Node): [key: Node, value: Node][] {
  return (node.children ?? []).map((entry) => entry.children as [Node, Node]);
}
