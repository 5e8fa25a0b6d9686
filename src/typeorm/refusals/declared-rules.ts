import { questionOf } from '../../constraints/database';
import { sameColumns } from '../../database/table';
import type { UniqueIndex } from '../../database/table';
import type { Finding } from '../../engine/finding';
import { withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import type { EntityRules, PlacedRule } from '../entities/entity-rules';
import { namesOf } from '../entities/fields';
import type { Field } from '../entities/fields';
import { schemaSpec } from '../entities/schema-spec';
import { kindOf } from '../lookups/kinds';
import type { Change } from '../rows/change';
import type { Session } from '../session/session';
import { blamedField, schemaFinding } from './schema-findings';

/** Words a database's refusal as the declared rule that stands for it would, if there is one. */

export interface Mapped {
  readonly finding: Finding;
  readonly declared: boolean;
}

/** A rule, and its part that stands for the refusal. */
interface Declared {
  readonly placed: PlacedRule;
  readonly part: Spec;
}

function rulesAround({ installation }: Session, rules: EntityRules): PlacedRule[] {
  return installation.familyRulesOf(rules.metadata).flatMap(({ all }) => all);
}

function toMapped({ placed, part }: Declared, rules: EntityRules, change: Change | undefined): Mapped {
  const { spec } = placed.rule;
  const speaksForParts = spec.judge.type === 'composition' && spec.judge.single;
  return { finding: schemaFinding(speaksForParts ? spec : part, rules, placed.field, change), declared: true };
}

export function duplicateFinding(
  session: Session,
  rules: EntityRules,
  index: UniqueIndex,
  change: Change | undefined,
): Mapped {
  const [best] = rulesAround(session, rules)
    .flatMap((placed) =>
      placed.ownKeys.map((part) => ({
        placed,
        part,
        rank: kindOf(part).likeness?.(session, placed, part, index) ?? 0,
      })),
    )
    .filter(({ rank }) => rank > 0)
    .sort((first, second) => second.rank - first.rank);
  return best ? toMapped(best, rules, change) : columnsFinding(session, 'IsUnique', rules, index.columns, change);
}

const STANDS_FOR: Readonly<Record<string, ((part: Spec) => boolean) | undefined>> = {
  Exists: (part) => questionOf(part)?.role === 'reference',
  NotNull: (part) => part.code === 'NotNull',
};

/** @param isAbout whether a rule on the field is about the refusal */
export function fieldFinding(
  session: Session,
  code: string,
  rules: EntityRules,
  field: Field | undefined,
  change: Change | undefined,
  isAbout = (other: Field): boolean => other.path === field?.path,
): Mapped {
  for (const placed of rulesAround(session, rules)) {
    const part =
      placed.field && isAbout(placed.field) && withParts(placed.rule.spec).find((each) => STANDS_FOR[code]?.(each));
    if (part) return toMapped({ placed, part }, rules, change);
  }
  return { finding: schemaFinding(schemaSpec(code), rules, field, change), declared: false };
}

/** A relation and its id column are one input, so a rule on either stands for the refusal. */
export function columnsFinding(
  session: Session,
  code: string,
  rules: EntityRules,
  names: readonly string[],
  change: Change | undefined,
): Mapped {
  const field = blamedField(rules, names, change?.draft.given);
  const isAbout = ({ kind, columns }: Field): boolean =>
    kind !== 'embedded' && columns.length > 0 && sameColumns(namesOf(columns), names);
  return fieldFinding(session, code, rules, field, change, isAbout);
}
