import { declarationsOf } from '../model/registry';
import { lineageOf, membersOf, toTarget } from '../model/target';
import type { RuleTarget } from '../model/target';

interface SchemaOptions {
  readonly options?: Partial<Record<'columns' | 'relations' | 'embeddeds', object>>;
}

/**
 * This matches a field in a class's code, as compilers emit it: `this.name =`, `name;` or `name =` at the start of a
 * line, or `(this, "name"`.
 */
const FIELD = /(?<=\bthis\.)[\w$]+(?= ?=[^=])|(?<=^[ \t]{0,16})[\w$]+(?=;$| = )|(?<=\(this, ?["'])[\w$]+/gm;

/** Returns the properties that a class or an `EntitySchema` shows without an instance. There may be more. */
export function knownProperties(type: unknown): string[] {
  const target = toTarget(type) as RuleTarget;
  const { columns, relations, embeddeds } = (type as SchemaOptions).options ?? {};
  return [
    ...Object.keys({ ...columns, ...relations, ...embeddeds }),
    ...lineageOf(target).flatMap((owner) => [...(declarationsOf(owner)?.properties.keys() ?? [])]),
    ...membersOf(target).keys(),
    ...lineageOf(target).flatMap((owner) => String(owner).match(FIELD) ?? []),
  ];
}
