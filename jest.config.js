const { availableParallelism } = require('node:os');

const entryPoints = {
  '^typeorm-constraints$': '<rootDir>/src/index.ts',
  '^typeorm-constraints/core$': '<rootDir>/src/core.ts',
  '^typeorm-constraints/(testing|locales)$': '<rootDir>/src/$1/index.ts',
  '^typeorm-constraints/(nestjs|swagger|class-validator)$': '<rootDir>/src/integrations/$1/index.ts',
};

const project = {
  testEnvironment: '<rootDir>/test/support/environment.js',
  roots: ['<rootDir>/src', '<rootDir>/test'],
  // `isolatedModules` in tsconfig.json makes ts-jest transpile without checking types.
  transform: {
    '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/test/tsconfig.jest.json' }],
    '/node_modules/@nestjs/.+\\.js$': '<rootDir>/test/nestjs/esm-transformer.js',
  },
  transformIgnorePatterns: ['/node_modules/(?!@nestjs/)'],
};

/** With the oldest of its own packages that it accepts, as in a lockfile of its day. */
const oldestPg = { '^(pg|pg-connection-string|pg-pool|pg-protocol)(/.*)?$': '$1-oldest$2' };

/** The files in which pg's version matters: transactions, connections, errors, and the text of values. */
const pgTests = [
  'harmless/**/*',
  'commit',
  'races/connections',
  'schema/column-parity',
  'schema/error-mapping',
  'schema/privacy',
  'suite-setup',
];

/** @type {import('jest').Config} */
module.exports = {
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  transform: project.transform,
  // Jest's default leaves one core to its own process, which only waits. The server's 100 connections set the limit.
  maxWorkers: Math.min(availableParallelism(), 4),
  // A worker keeps much of what its files loaded. A restart keeps it small enough to exit in jest's half second.
  workerIdleMemoryLimit: '1GB',
  testTimeout: 60_000,
  projects: [
    {
      ...project,
      displayName: 'typeorm-1',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      moduleNameMapper: entryPoints,
    },
    {
      ...project,
      displayName: 'typeorm-0.3',
      testMatch: ['<rootDir>/test/integration/**/*.test.ts'],
      moduleNameMapper: { ...entryPoints, '^typeorm(/.*)?$': 'typeorm03$1' },
    },
    {
      ...project,
      displayName: 'pg-oldest',
      testMatch: pgTests.map((name) => `<rootDir>/test/integration/${name}.test.ts`),
      moduleNameMapper: { ...entryPoints, ...oldestPg },
      globals: { USES_OLDEST_PG: true },
    },
  ],
};
