import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { peerDependencies, peerDependenciesMeta } from '../../package.json';
import { outdatedPeers } from '../../src/integrations/peer-version';
import { fakePackage } from '../support/fake-package';

test.each(Object.keys(peerDependenciesMeta))('npm accepts any %s, and the package refuses an old one', (name) => {
  // npm lets every prerelease through "*", and through no other range.
  expect(peerDependencies[name]).toBe('*');
  expect(outdatedPeers({ [name]: { version: '0.0.1' } })).toContain(`"${name}" 0.0.1 is installed`);
});

test.each(['0.14.0', '0.14.0-rc.1', '0.14.10', '0.100.0', '1.0.0', 'workspace', '', 13, undefined])(
  'class-validator passes with the version %p',
  (version) => expect(outdatedPeers({ 'class-validator': { version } })).toBeUndefined(),
);

test.each(['0.13.2', '0.9.100', '0.13.99-beta.1'])('class-validator is too old with the version %p', (version) => {
  expect(outdatedPeers({ 'class-validator': { version } })).toContain(`${version} is installed`);
});

describe('an entry point', () => {
  function load(entry: string, mocks: Record<string, () => unknown>): object {
    let exports: object;
    jest.isolateModules(() => {
      for (const [name, factory] of Object.entries(mocks)) jest.doMock(name, factory);
      try {
        exports = jest.requireActual(`typeorm-constraints/${entry}`);
      } finally {
        for (const name of Object.keys(mocks)) jest.dontMock(name);
      }
    });
    return exports;
  }

  const unloadable = () => {
    throw new Error('Cannot load this.');
  };

  test('names each old peer, the versions that work and the fix, before it loads the peer', () => {
    const mocks = {
      '@nestjs/common': unloadable,
      '@nestjs/common/package.json': () => ({ version: '9.4.3' }),
      '@nestjs/core/package.json': () => ({ version: '9.4.2' }),
    };
    expect(() => load('nestjs', mocks)).toThrow(
      'typeorm-constraints/nestjs: "@nestjs/common" 9.4.3 is installed, but 10.0.0 or later is needed. ' +
        '"@nestjs/core" 9.4.2 is installed, but 10.0.0 or later is needed. ' +
        'Run: npm install @nestjs/common@latest @nestjs/core@latest',
    );
  });

  test.each([
    ['nestjs', '@nestjs/core', 'ValidationModule'],
    ['class-validator', 'class-validator', 'classValidatorRules'],
  ])('%s loads where the version of %s cannot be read', (entry, peer, name) => {
    expect(load(entry, { [`${peer}/package.json`]: unloadable })).toHaveProperty(name);
  });
});

describe('a bundle', () => {
  let project: string;
  beforeEach(() => (project = mkdtempSync(join(tmpdir(), 'peers-'))));
  afterEach(() => rmSync(project, { recursive: true }));

  /** Bundles the entry point with this class-validator, and runs it where no package is installed. */
  function runBundle(manifest: object, format: 'cjs' | 'esm'): string {
    cpSync(join(__dirname, '../../src'), join(project, 'src'), { recursive: true });
    fakePackage(project, 'class-validator', manifest, '');
    const outfile = join(project, format === 'cjs' ? 'bundle.cjs' : 'bundle.mjs');
    const contents = `import { classValidatorRules } from './src/integrations/class-validator';
      console.log(typeof classValidatorRules);`;
    buildSync({ stdin: { contents, resolveDir: project }, bundle: true, format, outfile, logLevel: 'silent' });
    rmSync(join(project, 'node_modules'), { recursive: true });
    return execFileSync(process.execPath, [outfile], { encoding: 'utf8', stdio: 'pipe', env: {} }).trim();
  }

  describe.each(['cjs', 'esm'] as const)('in the format %s', (format) => {
    test('runs with a peer that is new enough', () => {
      expect(runBundle({ version: '0.14.0' }, format)).toBe('function');
    });

    test('runs with a peer that hides its package.json', () => {
      expect(runBundle({ version: '1.0.0', exports: './dist/index.js' }, format)).toBe('function');
    });

    test('refuses the old peer that it holds', () => {
      expect(() => runBundle({ version: '0.13.2' }, format)).toThrow('"class-validator" 0.13.2 is installed');
    });
  });
});
