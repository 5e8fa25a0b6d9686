// NestJS is published as ES modules only. Node can require those, but jest cannot.
const { transformSync } = require('esbuild');

module.exports = {
  process: (source) =>
    transformSync(source, {
      format: 'cjs',
      keepNames: true,
      sourcemap: true,
      supported: { 'dynamic-import': false },
      define: { 'import.meta.url': '__filename' },
    }),
};
