import type { JudgeOf, Spec } from '../../model/spec';
import { suggest } from '../../model/suggest';
import type { PlacedRule } from '../entities/entity-rules';
import { holdsList } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { needsPostgres } from '../entities/resolver';
import type { Resolver } from '../entities/resolver';

/** Finds the mistakes in a rule that compares a property with what is stored. */

/** The rule can stop a race only if every update gives the column a new value. */
function checkVersion({ rule }: PlacedRule, column: ColumnMetadata, resolver: Resolver): void {
  if (!column.isVersion && !column.isUpdateDate && column.isUpdate && !rule.spec.options.beforeListeners) {
    throw resolver.mistake(
      'WRONG_PLACE',
      'stands on a column that an update leaves as it is, so two racing saves would both pass. Use @VersionColumn(). ' +
        'If a trigger changes the column, give it "update: false". If a listener does, give the rule "beforeListeners".',
    );
  }
  if (column.isUpdateDate && (column.type === 'date' || (column.precision ?? 3) < 3)) {
    throw resolver.mistake(
      'WRONG_PLACE',
      'stands on a time that is too coarse to tell two saves apart. Give it a precision of 3, or use @VersionColumn().',
    );
  }
}

function checkStates({ states }: JudgeOf<'transition'>, column: ColumnMetadata, resolver: Resolver): void {
  if (holdsList(column)) throw resolver.mistake('WRONG_PLACE', 'stands on a list. Move it to a column with one state.');
  const labels = column.transformer ? undefined : column.enum?.map(String);
  const unknown = labels && states.find((state) => !labels.includes(state));
  if (!labels || unknown === undefined) return;
  throw resolver.mistake(
    'INVALID_PARAMETER',
    `has the state "${unknown}", which the column's enum does not have. ${suggest(unknown, labels)}`,
  );
}

export function checkComparison(placed: PlacedRule, { judge }: Spec, resolver: Resolver): void {
  const { field } = placed;
  if (!field || field.kind === 'transient') {
    const places = judge.type === 'unchanged' ? 'a column or a relation' : 'a column';
    throw resolver.mistake('WRONG_PLACE', `stands on a property that is not stored. Move it to ${places}.`);
  }
  if (judge.type === 'unchanged') return;
  if (field.kind !== 'column')
    throw resolver.mistake('WRONG_PLACE', 'stands on no plain column. Move it to one, such as the id of a relation.');
  if (!resolver.setup.dialect.enforcement) throw needsPostgres(resolver, 'locks the stored row');
  if (judge.type === 'transition') checkStates(judge, field.columns[0], resolver);
  else checkVersion(placed, field.columns[0], resolver);
}
