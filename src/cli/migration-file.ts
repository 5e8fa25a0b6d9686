import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import type { Project } from './load/data-source';
import { isModule, isTypeScript } from './load/project';

interface Statements {
  readonly up: readonly string[];
  readonly down: readonly string[];
  /** The statements of `up` cannot run in a transaction. */
  readonly online: boolean;
}

/** Returns a template literal, in which SQL's own quotes need no escapes. */
function literal(sql: string): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `\`${sql.replace(/[\\`]|\$(?=\{)/g, '\\$&').replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, escape)}\``;
}

/** It is kept for good, so it depends on nothing but TypeORM. */
function migrationSource(file: string, className: string, { up, down, online }: Statements): string {
  const typed = isTypeScript(file);
  const method = (name: string, statements: readonly string[]): string[] => [
    typed ? `  async ${name}(queryRunner: QueryRunner): Promise<void> {` : `  async ${name}(queryRunner) {`,
    ...statements.map((sql) => `    await queryRunner.query(${literal(sql)});`),
    '  }',
  ];
  const isExported = typed || isModule(file);
  return [
    ...(typed ? ["import type { MigrationInterface, QueryRunner } from 'typeorm';", ''] : []),
    `${isExported ? 'export ' : ''}class ${className}${typed ? ' implements MigrationInterface' : ''} {`,
    `  name = '${className}';`,
    ...(online
      ? [`  // Run it with "--transaction each". After a failure, it can run again.`, '  transaction = false;']
      : []),
    '',
    ...method('up', up),
    '',
    ...method('down', down),
    '}',
    ...(isExported ? [] : ['', `module.exports = { ${className} };`]),
    '',
  ].join('\n');
}

/** Returns the folder and the extension of the first pattern that takes files in the language of the data source. */
function placeOf({ file, migrations }: Project): { folder: string; extension: string } {
  const extensions = [extname(file), ...(isTypeScript(file) ? ['.ts', '.mts', '.cts'] : ['.js', '.mjs', '.cjs'])];
  for (const pattern of migrations) {
    const name = pattern.split(/[\\/]/).at(-1) as string;
    const extension = extensions.find((each) => name.endsWith('*') || name.split(/\W/).includes(each.slice(1)));
    if (extension) return { folder: dirname(`${pattern.split(/[*?{]/)[0]}x`), extension };
  }
  return { folder: join(dirname(file), 'migrations'), extension: extensions[0] };
}

/** Gives the path of the new file, which sorts after every migration in its folder. */
export function writeMigration(
  project: Project,
  dir: string | undefined,
  name: string,
  statements: Statements,
): string {
  const place = placeOf(project);
  const folder = resolve(dir ?? place.folder);
  mkdirSync(folder, { recursive: true });
  const earlier = readdirSync(folder).map((each) => Number(/^\d{13}(?!\d)/.exec(each)?.[0] ?? 0));
  const timestamp = earlier.reduce((latest, each) => Math.max(latest, each + 1), Date.now());
  const file = join(folder, `${timestamp}-${name}${place.extension}`);
  writeFileSync(file, migrationSource(file, `${name}${timestamp}`, statements), { flag: 'wx' });
  return file;
}
