export type JsonSchema = boolean | Readonly<Record<string, unknown>>;

/** A constraint in JSON Schema, for values other than null. The two are one schema where that is exact. */
export interface JsonForm {
  /** Accepts all that passes the constraint. */
  readonly loose: JsonSchema;
  /** Accepts nothing that fails it. A negation needs this one. */
  readonly strict: JsonSchema;
}

export const exactly = (schema: JsonSchema): JsonForm => ({ loose: schema, strict: schema });

export const roughly = (loose: JsonSchema, strict: JsonSchema = false): JsonForm => ({ loose, strict });

export const SOME_TEXT = roughly({ type: 'string' });
