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
  ['src/core.ts', `import 'node:fs';`, 'package'],
  ['src/engine/a.ts', `export type { DataSource } from 'typeorm';`, 'package'],
  ['src/model/a.js', `require('fs');`, 'package'],
  ['src/typeorm/a.ts', `export { OrmUtils } from 'typeorm/util/OrmUtils';`, 'deep'],
  ['src/cli/a.ts', `import 'typeorm/util/OrmUtils';`, 'deep'],
  ['src/typeorm/writes/a.ts', `import 'typeorm/util/OrmUtils';`, 'deep'],
  ['src/database/a.ts', `import '../engine/run';`, 'direction'],
  ['src/database/a.ts', `import '../postgres/b';`, 'direction'],
  ['src/postgres/a.ts', `import '../engine/run';`, 'direction'],
  ['src/postgres/a.ts', `import '../portable/b';`, 'direction'],
  ['src/portable/a.ts', `import '../typeorm/internals/b';`, 'direction'],
  ['src/typeorm/hooks/a.ts', `import '../b';`, 'direction'],
  ['src/typeorm/hooks/a.ts', `import '../../postgres/b';`, 'direction'],
  ['src/typeorm/rows/a.ts', `import '../../portable/b';`, 'direction'],
  ['src/typeorm/lookups/unique/a.ts', `export type { B } from '../exists/b';`, 'sibling'],
  ['src/typeorm/lookups/unique/deep/a.ts', `import '../../exists/deep/b';`, 'sibling'],
  ['src/typeorm/internals/a.ts', `export type { Client } from 'pg';`, 'pg'],
  ['src/portable/a.ts', `import 'pg/lib/utils';`, 'pg'],
  ['src/cli/a.ts', `import 'pg';`, 'pg'],
  // On disk, spec.ts imports only a type from json-form.ts, and so does rule.ts from context.ts.
  ['src/model/json-form.ts', `import type { Spec } from './spec'; export type A = Spec;`, 'circle'],
  ['src/model/json-form.ts', `export type { Spec } from './spec.js';`, 'circle'],
  ['src/model/json-form.ts', `export type A = import('./spec').Spec;`, 'circle'],
  ['src/model/context.ts', `export type * from './rule';`, 'circle'],
  ['src/model/remember.ts', `import './lifecycle';`, 'circle'],
  ['src/constraints/size.ts', `void import('.');`, 'circle'],
  ['src/model/a.ts', `import './a.ts';`, 'circle'],
  ['src/typeorm/utils/a.ts', `export const a = 1;`, 'unknown'],
  ['src/utils/a.ts', `export const a = 1;`, 'unknown'],
  ['src/model/a.ts', `export type A = any;`, 'unexpectedAny'],
  ['src/model/a.ts', `export function a() { return 1; }`, 'missingReturnType'],
] as const;

const allowed = [
  ['src/model/deep/a.ts', `import '../group';`],
  ['src/engine/a.ts', `import '../model/group';`],
  ['src/typeorm/a.ts', `import 'typeorm'; import 'node:async_hooks'; import '../postgres/lookup';`],
  ['src/typeorm/a.ts', `export type { OrmUtils } from 'typeorm/util/OrmUtils';`],
  ['src/typeorm/internals/a.ts', `export { OrmUtils } from 'typeorm/util/OrmUtils';`],
  ['src/integrations/nestjs/a.ts', `import '../..'; import '../../index'; import '../../core';`],
  ['src/testing/a.ts', `import '../engine/run';`],
  ['src/testing/a.ts', `import 'pg';`],
  ['src/database/a.ts', `import '../model/group';`],
  ['src/postgres/a.ts', `import 'pg'; import '../database/b'; import '../model/group';`],
  ['src/portable/a.ts', `import '../postgres/b'; import '../database/b'; import '../model/group';`],
  ['src/typeorm/a.ts', `import '../portable/b'; import './hooks/b'; import './internals/b';`],
  ['src/typeorm/hooks/a.ts', `import 'typeorm/util/OrmUtils';`],
  ['src/typeorm/internals/a.ts', `import '../../database/b'; import '../../engine/run'; import '../../constraints';`],
  ['src/typeorm/lookups/a.ts', `import './unique/b'; import './exists/b';`],
  ['src/typeorm/lookups/unique/a.ts', `import './deep/b'; import '../b'; import '../../rows/b';`],
  ['src/model/json-form.ts', `export type { Params } from './context'; // import './spec';`],
] as const;

const folders = 'internals entities drafts session rows lookups refusals writes inspect hooks'.split(' ');
const pairs = folders.flatMap((from) =>
  folders.map((to) => {
    const isAllowed = folders.indexOf(to) <= folders.indexOf(from) && !(from === 'inspect' && to === 'writes');
    return [`src/typeorm/${from}/a.ts`, `import '../${to}/b';`, isAllowed] as const;
  }),
);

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
  const args = ['-e', LINT, JSON.stringify([...refused, ...allowed, ...pairs])];
  const output = execFileSync(process.execPath, args, { cwd: join(__dirname, '../..'), encoding: 'utf8' });
  findings = new Map(JSON.parse(output));
});

test.each(refused)('the linter refuses in %s: %s', (file, code, finding) => {
  expect(findings.get(file + code)).toEqual([finding]);
});

test.each(allowed)('the linter allows in %s: %s', (file, code) => {
  expect(findings.get(file + code)).toEqual([]);
});

test('a subfolder of src/typeorm imports only lower ones, and inspect does not import writes', () => {
  const found = pairs.map(([file, code]) => [file, code, findings.get(file + code)]);
  expect(found).toEqual(pairs.map(([file, code, isAllowed]) => [file, code, isAllowed ? [] : ['direction']]));
});
