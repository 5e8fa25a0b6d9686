import { isDeepStrictEqual } from 'node:util';
import { Cleaning, leadsToCleaners } from '../../engine/clean/cleaning';
import type { Guide, Mode, Unclean } from '../../engine/clean/cleaning';
import { cleanerIn, isCleaner } from '../../model/cleaner';
import type { Fields, ValidationContext } from '../../model/context';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { formatPath } from '../../model/path';
import type { Path } from '../../model/path';
import { pathOf } from '../../model/rule';
import type { Rule } from '../../model/rule';
import { copyValue } from '../entities/copy-value';
import type { EntityRules } from '../entities/entity-rules';
import { fieldsOf } from '../entities/fields';
import type { Field } from '../entities/fields';
import type { Setup } from '../entities/setup';

/** Cleans the objects that stand for rows. A related row is cleaned only if it is written, as a row of its own. */

const MEMORY = { snapshot: (value: unknown) => copyValue(value, 'data'), isSame: isDeepStrictEqual };

export function cannotClean({ name }: EntityRules, path: string, problem: string): ConstraintDefinitionError {
  return new ConstraintDefinitionError('UNSUPPORTED_WRITE', `${name}.${path} has a cleaner, ${problem}`);
}

interface Row {
  readonly rules: EntityRules;
  readonly object: object;
  /** The object may leave out values that the stored row has. */
  readonly isPartial: boolean;
  /** Tells whether a value is to stay as it is. Without a field, it is inside a column or is not stored. */
  readonly keeps?: (rule: Rule, field: Field | undefined, value: unknown) => boolean;
}

export class RowCleaning {
  private readonly engine: Setup['engine'];
  private readonly cleaning: Cleaning;

  constructor({ engine }: Setup, context: ValidationContext | undefined) {
    this.engine = engine;
    this.cleaning = new Cleaning(engine, context, MEMORY);
  }

  get copies(): Cleaning['copies'] {
    return this.cleaning.copies;
  }

  /** A second call for the same object cleans only the values that have changed since. */
  clean(row: Row, mode: Mode): Unclean[] {
    return this.cleaning.clean(row.object, row.rules.root.type, mode, this.guideFor(row));
  }

  private guideFor({ rules, isPartial, keeps }: Row): Guide {
    const fields = fieldsOf(rules.metadata);
    const fieldAt = (holder: Path | undefined, key: string): Field | undefined =>
      fields.get(holder ? `${formatPath(holder)}.${key}` : key);
    return {
      admits: (rule, holder, object) => {
        const field = fieldAt(holder, rule.property as string);
        if (field?.relation || rule.computed) return false;
        const value = (object as Fields)[rule.property as string];
        if (keeps?.(rule, field, value)) return false;
        if (typeof value !== 'function' || field?.kind !== 'column') return true;
        if (!isCleaner(rule.spec) && !leadsToCleaners(this.engine, rule)) return false;
        const name = isCleaner(rule.spec) ? `@${cleanerIn(rule.spec).code}` : 'it';
        const fix = 'Give the value itself, or clean it in the SQL and write inside withValidation({ skip: true }).';
        throw cannotClean(rules, field.path, `and ${name} cannot change a value that is given as SQL. ${fix}`);
      },
      viewOf: (rule, holder, object) => {
        if (!isPartial || !leadsToCleaners(this.engine, rule)) return object;
        const get = (target: object, key: string | symbol, receiver: unknown): unknown => {
          const value: unknown = Reflect.get(target, key, receiver);
          if (value !== undefined || typeof key !== 'string' || !fieldAt(holder, key)) return value;
          const problem = `but its class depends on "${key}", which this write leaves out. Give "${key}" too.`;
          throw cannotClean(rules, formatPath(pathOf(rule, holder)), problem);
        };
        return new Proxy(object, { get });
      },
    };
  }
}
