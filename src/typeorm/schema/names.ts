import { createHash } from 'node:crypto';
import type { TableConstraint } from '../../database/table';

/**
 * A name ends in a hash of what it holds, since TypeORM compares constraints by their names alone. A hash of the name
 * itself follows, by which a later run knows what it may drop. Databases keep these names, so they must never change.
 */

const PREFIXES = { check: 'CHK', unique: 'UQ', foreign: 'FK', exclusion: 'XCL' } as const;
const LONGEST = 63;
const [CONTENT, SEAL] = [8, 6];

const hashOf = (text: string, length: number): string =>
  createHash('sha256').update(text).digest('hex').slice(0, length);

export function ownName(kind: TableConstraint['kind'], words: readonly string[], content: string): string {
  let name = '';
  for (const character of [PREFIXES[kind], ...words].join('_').replace(/[^\p{L}\p{N}]+/gu, '_')) {
    if (Buffer.byteLength(`${name}${character}_`) + CONTENT + SEAL > LONGEST) break;
    name += character;
  }
  name = `${name}_${hashOf(content, CONTENT)}`;
  return name + hashOf(name, SEAL);
}

export const isOwnName = (name: string | undefined): boolean =>
  name !== undefined && /^(CHK|UQ|FK|XCL)_/.test(name) && name.endsWith(hashOf(name.slice(0, -SEAL), SEAL));
