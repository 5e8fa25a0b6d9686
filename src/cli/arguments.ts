import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { isRecord } from '../model/objects';
import { suggest } from '../model/suggest';
import { wrap } from './wrap';

export interface Invocation {
  readonly command: keyof typeof COMMANDS;
  readonly file: string;
  readonly envFiles: readonly string[];
  readonly json: boolean;
  readonly entity: string | undefined;
  readonly context: Record<string, unknown> | undefined;
  readonly out: string;
  readonly audit: boolean;
  readonly dir: string | undefined;
  readonly name: string;
  readonly online: boolean;
}

const OPTIONS = {
  dataSource: { type: 'string', short: 'd' },
  'env-file': { type: 'string', multiple: true },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
  context: { type: 'string' },
  out: { type: 'string', short: 'o' },
  audit: { type: 'boolean' },
  dir: { type: 'string' },
  name: { type: 'string' },
  online: { type: 'boolean' },
} as const;

type Line = readonly [usage: string, meaning: string];

interface Command {
  readonly usage: string;
  readonly summary: string;
  readonly options?: Readonly<Record<string, Line>>;
  readonly status: string;
}

const CONTEXT: Line = ['--context <json>', 'The context for rules that read one'];

const COMMANDS = {
  explain: {
    usage: 'explain [Entity]',
    summary: 'List the rules of each kind of write, and what guarantees them',
    status: '0 listed',
  },
  check: { usage: 'check', summary: 'Compare the rules with the live schema', status: '0 clean, 1 findings' },
  audit: {
    usage: 'audit [Entity]',
    summary: 'List the stored rows that break a Default rule',
    options: { context: CONTEXT },
    status: '0 clean, 1 rows break a rule',
  },
  migration: {
    usage: 'migration',
    summary: 'Write a TypeORM migration that adds what check misses',
    options: {
      dir: ['--dir <folder>', `Default: that of the data source's "migrations"`],
      name: ['--name <Name>', 'Default: AddConstraints'],
      online: ['--online', 'Let writes go on while it runs, for large tables in use'],
    },
    status: '0 written or clean, 1 findings are left to you',
  },
  report: {
    usage: 'report',
    summary: 'Write one HTML page with the rules and the findings',
    options: {
      out: ['-o, --out <file>', 'Default: rules.html'],
      audit: ['--audit', 'Also count the stored rows that break each rule'],
      context: CONTEXT,
    },
    status: '0 written',
  },
} satisfies Record<string, Command>;

const COMMON: Readonly<Record<string, Line>> = {
  dataSource: ['-d, --dataSource <file>', 'The TypeScript or JavaScript file that exports the DataSource'],
  'env-file': ['--env-file <file>', 'Read environment variables from it first'],
  json: ['--json', 'Print JSON'],
  help: ['-h, --help', 'Print help'],
  version: ['-v, --version', 'Print the version'],
};

const section = (title: string, lines: readonly Line[]): string =>
  [`${title}:`, ...lines.flatMap(([usage, meaning]) => wrap(`  ${usage.padEnd(25)}${meaning}`, 80, 27))].join('\n');

function helpFor(command: Command | undefined): string {
  const commands = Object.values(COMMANDS).map(({ usage, summary }): Line => [usage, summary]);
  return [
    `Usage: typeorm-constraints ${command?.usage ?? '<command>'} -d <file> [options]`,
    command ? `${command.summary}.` : section('Commands', commands),
    section('Options', Object.values({ ...command?.options, ...COMMON })),
    `Exit status: ${command?.status ?? '0 clean, 1 findings'}, 2 could not run.\n`,
  ].join('\n\n');
}

function parseContext(text: string): Record<string, unknown> {
  try {
    const context: unknown = JSON.parse(text);
    if (isRecord(context)) return context;
  } catch {
    // The parser's message would quote the text.
  }
  throw new Error(`--context must be a JSON object, such as '{"tenantId":1}'.`);
}

const commandNamed = (name = ''): Command | undefined =>
  Object.hasOwn(COMMANDS, name) ? COMMANDS[name as Invocation['command']] : undefined;

/** Gives a text where that is all there is to do. */
export function parseInvocation(args: string[]): Invocation | string {
  const given = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  const [name, entity] = given.positionals as (string | undefined)[];
  const command = commandNamed(name);
  if (name === 'help') return helpFor(commandNamed(entity));
  if (given.values.help) return helpFor(command);
  if (given.values.version) {
    const manifest = readFileSync(join(__dirname, '..', '..', 'package.json'), 'utf8');
    return `${(JSON.parse(manifest) as { version: string }).version}\n`;
  }
  if (!command) {
    const problem = name === undefined ? 'No command is given.' : `"${name}" is no command.`;
    throw new Error(`${problem} ${suggest(name ?? '', Object.keys(COMMANDS))}`);
  }
  const known = Object.keys({ ...command.options, ...COMMON }).map((option) => `--${option}`);
  for (const token of given.tokens) {
    if (token.kind === 'option' && !known.includes(`--${token.name}`))
      throw new Error(`${name} has no option ${token.rawName}. ${suggest(token.rawName, known)}`);
  }
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (positionals.length > command.usage.split(' ').length)
    throw new Error(`Too many arguments. Usage: typeorm-constraints ${command.usage} -d <file> [options]`);
  if (!values.dataSource) throw new Error(`${name} needs the file that exports the DataSource: -d ormconfig.ts`);
  if (name === 'report' && values.context !== undefined && !values.audit)
    throw new Error('--context is for the audit. Add --audit.');
  if (values.out === '') throw new Error('--out must name a file, such as rules.html.');
  if (values.name !== undefined && !/^[A-Za-z]\w{0,99}$/.test(values.name))
    throw new Error('--name must be the name of a class, such as AddConstraints.');
  return {
    command: name as Invocation['command'],
    file: values.dataSource,
    envFiles: values['env-file'] ?? [],
    json: values.json === true,
    entity,
    context: values.context === undefined ? undefined : parseContext(values.context),
    out: values.out ?? 'rules.html',
    audit: values.audit === true,
    dir: values.dir,
    name: values.name ?? 'AddConstraints',
    online: values.online === true,
  };
}
