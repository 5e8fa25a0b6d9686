import { EntitySchema } from 'typeorm';
import { mapClass } from 'typeorm-constraints';

export const id = { type: 'int', primary: true, generated: true };
export const optional = (type) => ({ type, nullable: true });
export const deletedAt = { type: 'timestamptz', deleteDate: true, nullable: true };

/** An entity with a generated `id`. Its name is that of its table. */
export const entity = (name, columns = {}, more = {}) =>
  new EntitySchema<any>({ name, columns: { id, ...columns }, ...more } as never);

/** The options of `installValidation` that give the entity these class rules. */
export const withRules = (target, ...constraints) => ({ sources: [mapClass(target, { constraints })] });

/** The code and the message of the definition error that a call must end with. */
export async function mistakeOf(call: Promise<unknown>): Promise<string> {
  const error = await call.then(
    () => new Error('The call went through.'),
    (thrown) => thrown,
  );
  if (error.name !== 'ConstraintDefinitionError') throw error;
  return `${error.code} ${error.message}`;
}

export async function auditOf(validation, target, options?): Promise<string[]> {
  const found = [];
  for await (const { id, violations } of validation.audit(target, options))
    found.push(`${id} ${violations.map(({ path, message }) => `${path} ${message}`).join(', ')}`);
  return found;
}
