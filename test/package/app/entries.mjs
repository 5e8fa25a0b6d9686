// Takes the names of the entry points to load.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { NotNull } from 'typeorm-constraints';

const require = createRequire(import.meta.url);

for (const entry of process.argv.slice(2)) {
  const [required, imported] = [require(entry), await import(entry)];
  const names = Object.keys(required);
  assert(names.length > 0, `${entry} exports nothing.`);
  const missing = names.filter((name) => imported[name] === undefined || imported[name] !== required[name]);
  assert.deepEqual(missing, [], `import from ${entry} lacks: ${missing}`);
}

class Note {}
NotNull()(Note.prototype, 'text');
const violations = require('typeorm-constraints/core').createValidator().validateSync(new Note());
assert.equal(violations[0]?.code, 'NotNull');
