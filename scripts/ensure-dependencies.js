// Lets an npm script work in a fresh clone. It runs before anything is installed, so it uses Node alone.
const { spawnSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { devDependencies } = require('../package.json');

const root = join(__dirname, '..');
const isInstalled = (name) => existsSync(join(root, 'node_modules', name, 'package.json'));

if (!Object.keys(devDependencies).every(isInstalled)) {
  console.error('Dependencies are missing: running npm ci.');
  // NODE_ENV=production would leave out the development dependencies. On Windows only a shell finds npm.
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund', {
    cwd: root,
    shell: true,
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
}
