import { outdatedPeers } from '../peer-version';

// A bundler inlines a literal `require`, and accepts one that it cannot resolve only directly inside a `try`.
function manifests(): Parameters<typeof outdatedPeers>[0] {
  const found: Parameters<typeof outdatedPeers>[0] = {};
  try {
    /* eslint-disable @typescript-eslint/no-require-imports -- an import cannot be allowed to fail */
    found['class-validator'] = require('class-validator/package.json');
    found['class-transformer'] = require('class-transformer/package.json');
    /* eslint-enable */
  } catch {
    // An application need not have class-transformer.
  }
  return found;
}

const problem = outdatedPeers(manifests());
if (problem) throw new Error(`typeorm-constraints/class-validator: ${problem}`);
