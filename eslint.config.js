const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const typescript = require('typescript-eslint');
const layersRule = require('./scripts/eslint/layers');
const noCircleRule = require('./scripts/eslint/no-circle');

/** These are the subfolders of src/typeorm, lowest first. */
const typeormFolders = [
  'internals',
  'entities',
  'drafts',
  'session',
  'rows',
  'lookups',
  'schema',
  'refusals',
  'writes',
  'inspect',
  'forecast',
  'hooks',
].map((name) => `typeorm/${name}`);
const belowTypeorm = ['database', 'engine', 'constraints', 'model'];
const below = (folder) => [...typeormFolders.slice(0, typeormFolders.indexOf(folder)), ...belowTypeorm];

/**
 * This table says what each folder or entry file of src/ may import.
 *
 * - `noPackages`: it imports no package and no Node module.
 * - `pg`: it may import pg.
 * - `deepTypeorm`: it may import `typeorm/...` at run time.
 * - `separateSubfolders`: its subfolders may not import each other.
 */
const layers = {
  model: { imports: [], noPackages: true },
  constraints: { imports: ['model'], noPackages: true },
  engine: { imports: ['model', 'locales'], noPackages: true },
  locales: { imports: ['model'], noPackages: true },
  sources: { imports: ['model', 'constraints'] },
  methods: { imports: ['model', 'engine'], noPackages: true },
  database: { imports: ['model'] },
  postgres: { imports: ['database', 'model'], pg: true },
  portable: { imports: ['postgres', 'database', 'model'] },
  'typeorm/internals': { imports: below('typeorm/internals'), deepTypeorm: true },
  'typeorm/entities': { imports: below('typeorm/entities') },
  'typeorm/drafts': { imports: below('typeorm/drafts') },
  'typeorm/session': { imports: below('typeorm/session') },
  'typeorm/rows': { imports: below('typeorm/rows') },
  'typeorm/lookups': { imports: below('typeorm/lookups'), separateSubfolders: true },
  'typeorm/schema': { imports: below('typeorm/schema') },
  'typeorm/refusals': { imports: below('typeorm/refusals') },
  // These two stand side by side, so neither imports the other.
  'typeorm/writes': { imports: below('typeorm/writes') },
  'typeorm/inspect': { imports: below('typeorm/writes') },
  'typeorm/forecast': { imports: below('typeorm/forecast') },
  'typeorm/hooks': { imports: below('typeorm/hooks'), deepTypeorm: true },
  typeorm: { imports: [...typeormFolders, 'postgres', 'portable', ...belowTypeorm] },
  core: { imports: ['model', 'constraints', 'engine', 'sources', 'methods'], noPackages: true },
  index: { imports: ['core', 'model', 'constraints', 'engine', 'sources', 'database', 'typeorm', ...typeormFolders] },
  internal: { imports: ['model', 'constraints'], noPackages: true },
  integrations: { imports: ['index', 'core', 'internal'] },
  cli: { imports: 'anything' },
  testing: { imports: 'anything', pg: true },
};

module.exports = defineConfig(
  globalIgnores(['dist', 'coverage']),
  js.configs.recommended,
  typescript.configs.recommended,
  {
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['**/*.{js,cjs,mjs}'],
    languageOptions: { globals: { __dirname: 'readonly', console: 'readonly', process: 'readonly' } },
  },
  {
    files: ['**/*.{js,cjs}'],
    languageOptions: { sourceType: 'commonjs' },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['src/**/*.{ts,js}'],
    plugins: { project: { rules: { layers: layersRule, 'no-circle': noCircleRule } } },
    rules: { 'project/layers': ['error', layers], 'project/no-circle': 'error' },
  },
  {
    files: ['src/**/*.ts'],
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  {
    // Tests pass what the types forbid, as callers in plain JavaScript can.
    files: ['test/**'],
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
);
