import type { EntityMetadata } from 'typeorm';
import type { Finding } from '../../engine/finding';
import type { ValidationContext } from '../../model/context';
import type { Rule } from '../../model/rule';
import { namesOf } from '../entities/fields';
import type { Change } from '../rows/change';
import { demandReadable } from '../rows/needed-columns';
import { RowCleaning } from '../rows/row-cleaning';
import { Views } from '../rows/view';
import type { Session } from '../session/session';

/** An audit finds the stored values that a cleaner would change. */

export function cleanedColumnsOf(session: Session, metadata: EntityMetadata): string[] {
  const fields = session.installation.familyRulesOf(metadata).flatMap(({ cleanedColumns }) => cleanedColumns);
  const names = namesOf(fields.flatMap(({ columns }) => columns));
  for (const name of names) demandReadable(session.tableOf(metadata), name, `${metadata.name} has a cleaner, and so`);
  return names;
}

/** What is stored may be a listener's work, which such a cleaner leaves alone. */
const keeps = ({ spec }: Rule): boolean => spec.options.beforeListeners === true;

export function uncleanIn(change: Change, context: ValidationContext | undefined): Finding[] {
  const { rules, session } = change;
  const object = new Views(change).of(rules.root);
  return new RowCleaning(session.installation, context)
    .clean({ rules, object, isPartial: false, keeps }, 'report')
    .map((unclean) => ({ ...unclean, origin: { root: object } }));
}
