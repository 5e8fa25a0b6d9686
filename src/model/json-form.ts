export type JsonSchema = boolean | Readonly<Record<string, unknown>>;

/** This is a constraint in JSON Schema, for values other than null. The two are one schema where that is exact. */
export interface JsonForm {
  /** This schema accepts all that passes the constraint. */
  readonly loose: JsonSchema;
  /** This schema accepts no value that fails the constraint. A negation needs it. */
  readonly strict: JsonSchema;
}

export const exactly = (schema: JsonSchema): JsonForm => ({ loose: schema, strict: schema });

export const roughly = (loose: JsonSchema, strict: JsonSchema = false): JsonForm => ({ loose, strict });

export const SOME_TEXT = roughly({ type: 'string' });
