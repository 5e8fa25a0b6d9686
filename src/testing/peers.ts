import { startError } from './failure';

/** The entry file of a package, if it is installed. */
export function findPackage(name: string, from?: string): string | undefined {
  try {
    return from === undefined ? require.resolve(name) : require.resolve(name, { paths: [from] });
  } catch {
    return undefined;
  }
}

/** Loads a peer on first use, so that each backend needs only its own. */
export function loadPeer<Exports>(name: string): Exports {
  if (!findPackage(name)) throw startError(`"${name}" is not installed. Run: npm install --save-dev ${name}`);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- jest refuses import() without a flag
  return require(name) as Exports;
}
