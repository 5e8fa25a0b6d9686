import { outdatedPeers } from '../peer-version';

// A bundler inlines a literal `require`, and accepts one that it cannot resolve only directly inside a `try`.
function manifest(): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- an import cannot be allowed to fail
    return require('class-validator/package.json');
  } catch {
    return undefined;
  }
}

const problem = outdatedPeers({ 'class-validator': manifest() });
if (problem) throw new Error(`typeorm-constraints/class-validator: ${problem}`);
