/** With `declaration`, which NestJS turns on, the compiler must be able to name the type of each export. */
import { Column, DataSource } from 'typeorm';
import {
  Each,
  IsUnique,
  Min,
  NotNull,
  OneOf,
  Past,
  Size,
  Upload,
  composeConstraints,
  createValidator,
  createViolation,
  defineConstraint,
  defineGroup,
  defineSequence,
  installValidation,
  mapClass,
} from 'typeorm-constraints';
import type { ConstraintContext, Validation } from 'typeorm-constraints';
import { de } from 'typeorm-constraints/locales';
import { startPostgres } from 'typeorm-constraints/testing';

export class Note {
  @Column('text') @NotNull() text!: string;
}

export const Strict = defineGroup('Strict');
export const Steps = defineSequence('Steps', [Strict]);
export const Odd = defineConstraint({ code: 'Odd', validate: (value: number) => value % 2 === 1 });
export const Handle = composeConstraints({ code: 'Handle', of: [Size({ min: 3 })] });
export const Price = composeConstraints({ code: 'Price', of: [Min(0)] });
export const presets = [Size({ max: 9 }), Min(0), Each([]), Past(), OneOf(['a']), Upload(), IsUnique()] as const;
export const source = mapClass(Note, {});
export const violation = createViolation({ code: 'Odd', message: 'must be odd' });
export const segments = violation.segments;
export const messages = { de };
export const validator = createValidator({ messages });
export const schema = validator.schema(Note, { partial: true });
export const description = validator.describe(Note);
export const parse = (value: unknown) => schema['~standard'].validate(value);
export const install = (dataSource: DataSource) => installValidation(dataSource);
export const audit = (validation: Validation) => validation.audit(Note);
export const seen = (ctx: ConstraintContext) => ({ params: ctx.params, object: ctx.object });
export const start = () => startPostgres();
