import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const refused = [
  ['src/model/a.ts', `import '../engine/run';`, 'direction'],
  ['src/model/deep/er/a.ts', `export * from '../../../constraints';`, 'direction'],
  ['src/engine/a.ts', `export type { A } from '../constraints/size';`, 'direction'],
  ['src/engine/a.ts', `export type A = import('../typeorm/install').A;`, 'direction'],
  ['src/constraints/a.ts', `void import('../engine/run');`, 'direction'],
  ['src/locales/a.ts', `import '..';`, 'direction'],
  ['src/sources/a.ts', `import '../engine/run';`, 'direction'],
  ['src/postgres/a.ts', `import '../typeorm/install';`, 'direction'],
  ['src/typeorm/a.ts', `import 'typeorm-constraints';`, 'direction'],
  ['src/integrations/nestjs/a.ts', `import '../../engine/run';`, 'direction'],
  ['src/core.ts', `export * from './typeorm/install';`, 'direction'],
  ['src/core.ts', `import 'node:fs';`, 'portable'],
  ['src/engine/a.ts', `export type { DataSource } from 'typeorm';`, 'portable'],
  ['src/model/a.js', `require('fs');`, 'portable'],
  ['src/typeorm/a.ts', `export { OrmUtils } from 'typeorm/util/OrmUtils';`, 'deep'],
  ['src/cli/a.ts', `import 'typeorm/util/OrmUtils';`, 'deep'],
  ['src/utils/a.ts', `export const a = 1;`, 'unknown'],
  ['src/model/a.ts', `export type A = any;`, 'unexpectedAny'],
  ['src/model/a.ts', `export function a() { return 1; }`, 'missingReturnType'],
] as const;

const allowed = [
  ['src/model/deep/a.ts', `import '../group';`],
  ['src/engine/a.ts', `import '../model/group';`],
  ['src/typeorm/a.ts', `import 'typeorm'; import 'node:async_hooks'; import '../postgres/lookup';`],
  ['src/typeorm/a.ts', `export type { OrmUtils } from 'typeorm/util/OrmUtils';`],
  ['src/typeorm/adapter/a.ts', `export { OrmUtils } from 'typeorm/util/OrmUtils';`],
  ['src/integrations/nestjs/a.ts', `import '../..'; import '../../index'; import '../../core';`],
  ['src/testing/a.ts', `import '../engine/run';`],
] as const;

// In a process of its own, since ESLint loads its configuration with import().
const LINT = `
  const eslint = new (require('eslint').ESLint)();
  const lint = async ([filePath, code]) => {
    const [{ messages }] = await eslint.lintText(code, { filePath });
    return [filePath + code, messages.map((found) => found.messageId ?? found.message)];
  };
  Promise.all(JSON.parse(process.argv[1]).map(lint)).then((all) => console.log(JSON.stringify(all)));`;

let findings: Map<string, string[]>;

beforeAll(() => {
  const args = ['-e', LINT, JSON.stringify([...refused, ...allowed])];
  const output = execFileSync(process.execPath, args, { cwd: join(__dirname, '../..'), encoding: 'utf8' });
  findings = new Map(JSON.parse(output));
});

test.each(refused)('the linter refuses in %s: %s', (file, code, finding) => {
  expect(findings.get(file + code)).toEqual([finding]);
});

test.each(allowed)('the linter allows in %s: %s', (file, code) => {
  expect(findings.get(file + code)).toEqual([]);
});
