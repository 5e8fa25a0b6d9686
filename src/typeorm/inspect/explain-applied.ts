import { isSameType } from '../../database/table';
import type { Column } from '../../database/table';
import { remember } from '../../model/remember';
import { namedInputs } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { namesOf } from '../entities/fields';
import type { Guarantee } from '../lookups/kind';
import { appliedSchemaOf } from '../schema/applied-schema';
import type { AppliedSchema } from '../schema/applied-schema';
import { checkHolding } from '../schema/held';
import { NOUNS, holderOf } from '../schema/implied';
import type { Session } from '../session/session';

/** Tells what the schema does for a rule on a create or an update, and why it does no more. */

const known = new WeakMap<Session, AppliedSchema>();
const appliedOf = (session: Session): AppliedSchema =>
  remember(known, session, () => appliedSchemaOf(session.installation));

/** Gives the column whose own type says all that the rule does, if the database has it as the entity declares it. */
function holdingColumn(session: Session, placed: PlacedRule): Column | undefined {
  const { heldByColumn, planned } = appliedOf(session);
  const { metadata } = placed.container;
  if (!heldByColumn.has(placed)) return undefined;
  const [live, wanted] = [session.tableOf(metadata), planned(metadata)];
  const names = namesOf(namedInputs(placed).flatMap(({ columns }) => columns));
  const isAsDeclared = names.every((name) => isSameType(live.columns.get(name), wanted.columns.get(name) as Column));
  return live.isLive && isAsDeclared ? live.columns.get(names[0]) : undefined;
}

/** @param others what holds the rule where the schema does not */
export function withSchemaGuarantees(session: Session, placed: PlacedRule, others: Guarantee[]): Guarantee[] {
  const held = checkHolding(session.installation, session.tableOf(placed.container.metadata), placed);
  if (held?.isExact) return [{ kind: 'check', name: held.check.name }];
  if (held) return [{ kind: 'check', name: held.check.name, except: 'every case' }, ...others];
  const column = holdingColumn(session, placed);
  return column ? [{ kind: 'column', name: column.typeLabel }] : others;
}

/** There is a note only where `applyToSchema` is on. */
export function schemaNoteOf(session: Session, placed: PlacedRule): string | undefined {
  const { objects, reasons, heldByColumn } = appliedOf(session);
  const missing = objects.find(
    (implied) =>
      implied.uses.some((use) => use.placed === placed) && !holderOf(implied, (each) => session.tableOf(each)),
  );
  if (missing) return `its ${NOUNS[missing.kind]} is not in the database yet`;
  if (heldByColumn.has(placed) && !holdingColumn(session, placed))
    return 'its column is not yet as the entity declares it';
  const reason = reasons.get(placed);
  return reason && `not applied to the schema: ${reason}`;
}
