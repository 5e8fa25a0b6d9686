/* eslint-disable @typescript-eslint/no-require-imports -- an import cannot be allowed to fail */
import { outdatedPeers } from '../peer-version';

// A bundler inlines a literal `require`, and accepts one that it cannot resolve only directly inside a `try`.
function manifests(): Parameters<typeof outdatedPeers>[0] {
  try {
    return {
      '@nestjs/common': require('@nestjs/common/package.json'),
      '@nestjs/core': require('@nestjs/core/package.json'),
    };
  } catch {
    return {};
  }
}

const problem = outdatedPeers(manifests());
if (problem) throw new Error(`typeorm-constraints/nestjs: ${problem}`);
