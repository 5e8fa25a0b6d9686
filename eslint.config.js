const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const typescript = require('typescript-eslint');
const layersRule = require('./scripts/eslint-layers');

/** What each folder or entry file of src/ may import. A portable one imports no package and no Node module. */
const layers = {
  model: { imports: [], portable: true },
  constraints: { imports: ['model'], portable: true },
  engine: { imports: ['model', 'locales'], portable: true },
  locales: { imports: ['model'], portable: true },
  sources: { imports: ['model', 'constraints'] },
  methods: { imports: ['model', 'engine'], portable: true },
  postgres: { imports: ['engine', 'model'] },
  typeorm: { imports: ['postgres', 'engine', 'constraints', 'model'] },
  core: { imports: ['model', 'constraints', 'engine', 'sources', 'methods'], portable: true },
  index: { imports: ['core', 'model', 'constraints', 'engine', 'sources', 'postgres', 'typeorm'] },
  integrations: { imports: ['index', 'core'] },
  cli: { imports: 'anything' },
  testing: { imports: 'anything' },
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
    plugins: { project: { rules: { layers: layersRule } } },
    rules: { 'project/layers': ['error', { layers, adapter: 'typeorm/adapter' }] },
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
