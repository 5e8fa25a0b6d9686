import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformFileSync } from '@swc/core';
import { copyProgram } from '../application';
import type { Application } from '../application';
import { check } from '../report';
import { run, tool, writeJson } from '../shell';

/** Compiles app/main.ts in several ways, and runs it on PostgreSQL. */

interface Variant {
  readonly type: 'commonjs' | 'module';
  readonly definesFields: boolean;
}

const FILES = ['main.ts', 'ormconfig.ts', 'user.ts'];
const NODE = process.execPath;

function configure(folder: string, options: object): void {
  const common = { strict: true, target: 'es2022', experimentalDecorators: true, skipLibCheck: true, types: ['node'] };
  const compilerOptions = { ...common, lib: ['es2022'], rootDir: '.', outDir: 'out', ...options };
  writeJson(join(folder, 'tsconfig.json'), { compilerOptions, files: FILES });
}

/** Each gives the command that runs the program. */
const compilers: Record<string, (folder: string, variant: Variant) => Promise<string[]>> = {
  async tsc(folder) {
    await run(folder, [tool('tsc'), '--emitDecoratorMetadata', '--noCheck']);
    return [NODE, 'out/main.js'];
  },
  tsx: async () => [tool('tsx'), 'main.ts'],
  async swc(folder, { type, definesFields }) {
    mkdirSync(join(folder, 'out'));
    for (const file of FILES) {
      const { code } = transformFileSync(join(folder, file), {
        swcrc: false,
        module: { type: type === 'module' ? 'es6' : 'commonjs' },
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: definesFields },
        },
      });
      writeFileSync(join(folder, 'out', file.replace(/ts$/, 'js')), code);
    }
    return [NODE, 'out/main.js'];
  },
};

/** The program asserts its own writes. What it prints shows that it got to the end, and as the variant that was meant. */
async function expectRun(folder: string, databaseUrl: string, command: string[], expected: object): Promise<void> {
  const output = await run(folder, command, { DATABASE_URL: databaseUrl });
  assert.deepEqual(JSON.parse(output), { canGenerateCode: true, ...expected });
}

export async function checkProgram({ folder, databaseUrl }: Application): Promise<void> {
  const variant = { type: 'commonjs', definesFields: true };
  await check(folder, 'a TypeScript program has a duplicate refused', async () => {
    configure(folder, { module: 'commonjs', moduleResolution: 'node10', emitDecoratorMetadata: true });
    await run(folder, [join(folder, 'node_modules/.bin/tsc')]);
    await expectRun(folder, databaseUrl, [NODE, 'out/main.js'], variant);
  });
  await check(folder, 'it runs where code generation from strings is forbidden', () => {
    const command = [NODE, '--disallow-code-generation-from-strings', 'out/main.js'];
    return expectRun(folder, databaseUrl, command, { ...variant, canGenerateCode: false });
  });
}

export async function checkVariants({ folder, databaseUrl }: Application): Promise<void> {
  const variants = (['commonjs', 'module'] as const).flatMap((type) =>
    [true, false].map((definesFields) => ({ type, definesFields })),
  );
  for (const [name, compile] of Object.entries(compilers)) {
    for (const variant of variants) {
      const { type, definesFields } = variant;
      await check(folder, `${name}, ${type}, useDefineForClassFields ${definesFields}`, async () => {
        const project = join(folder, `${name}-${type}-${definesFields}`);
        copyProgram(project, type);
        configure(project, { module: 'node20', useDefineForClassFields: definesFields });
        await expectRun(project, databaseUrl, await compile(project, variant), variant);
      });
    }
  }
}
