// Compares the public API of the built package with the reports in api/. With --update it writes them.
const { spawnSync } = require('node:child_process');
const { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { declarationsOf, linesWithAny } = require('./api-declarations');
const manifest = require('../package.json');

const root = join(__dirname, '..');
const committed = join(root, 'api');
const scratch = mkdtempSync(join(tmpdir(), 'api-report-'));
const fresh = join(scratch, 'api');
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

mkdirSync(fresh);
for (const [path, { types }] of Object.entries(manifest.exports)) {
  if (!types) continue;
  const entry = manifest.name + path.slice(1);
  const code = declarationsOf(root, types, scratch);
  for (const line of linesWithAny(code)) fail(`${entry} has "any" in its API: ${line}`);
  const note =
    'Written by `npm run api`. A declaration without `export` is reached through another, and cannot be imported.';
  writeFileSync(join(fresh, `${path.slice(2) || 'index'}.md`), `# ${entry}\n\n${note}\n\n\`\`\`ts\n${code}\n\`\`\`\n`);
}

if (process.argv.includes('--update')) {
  rmSync(committed, { recursive: true, force: true });
  cpSync(fresh, committed, { recursive: true });
} else if (
  spawnSync('git', ['--no-pager', 'diff', '--no-index', committed, fresh], { stdio: 'inherit' }).status !== 0
) {
  fail('The public API differs from api/. If that is meant, run "npm run api" and commit the result.');
}
