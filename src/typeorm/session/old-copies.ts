import { registry } from '../../model/registry';
import { incompatibleCopy } from '../../model/shared';

const REGISTRY_FILE = /[\\/]dist[\\/]model[\\/]registry\.js$/;

/** The first release keeps its declarations to itself, so only Node's list of modules shows that it has any. */
export function refuseOldCopies(): void {
  const modules = (typeof require === 'function' && require.cache) || {};
  for (const file of Object.keys(modules).filter((name) => REGISTRY_FILE.test(name))) {
    const theirs = modules[file]?.exports as { registry?: typeof registry; declarationsFor?: unknown } | undefined;
    if (theirs?.declarationsFor && theirs.registry !== registry && theirs.registry?.revision) {
      throw incompatibleCopy(`the first release (in ${file.replace(REGISTRY_FILE, '')})`);
    }
  }
}
