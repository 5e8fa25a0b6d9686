const { existsSync } = require('node:fs');
const { join, posix, relative, sep } = require('node:path');

const SOURCE = join(__dirname, '..', '..', 'src');

/** Gives the path from src/ with forward slashes, which is how both rules name a file. */
function sourcePath(filename) {
  return relative(SOURCE, filename).split(sep).join('/');
}

/** Gives the file that an import leads to, or `undefined` for a package. The package can also reach itself by name. */
function resolveImport(importer, name) {
  const own = /^typeorm-constraints(\/.*)?$/.exec(name);
  if (!own && !name.startsWith('.')) return undefined;
  const path = own ? posix.join('.', own[1] ?? '') : posix.join(posix.dirname(importer), name);
  const stem = path.replace(/\.js$/, '');
  const candidates = [`${stem}.ts`, `${stem}.js`, posix.join(path, 'index.ts')];
  return candidates.find((file) => existsSync(join(SOURCE, file))) ?? path;
}

module.exports = { SOURCE, resolveImport, sourcePath };
