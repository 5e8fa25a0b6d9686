import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { Create, createValidator } from 'typeorm-constraints/core';

declare class Order {
  placed: Date;
  note?: string | null;
  payload: unknown;
  lines: { sku: string; total(): number }[];
  cancel(): void;
}

const validator = createValidator();
const whole = validator.schema(Order, { groups: [Create] });
export const patch = validator.schema(Order, { partial: true });

export const standard: StandardSchemaV1<unknown, { placed: Date }> = whole;
export const json: StandardJSONSchemaV1<unknown, { placed: Date }> = whole;

type Whole = StandardSchemaV1.InferOutput<typeof whole>;
export const order: Whole = { placed: new Date(), payload: 1, lines: [{ sku: 'a' }] };
export const changes: StandardSchemaV1.InferInput<typeof patch> = { lines: [{}] };

// @ts-expect-error Only a patch may leave properties out.
export const incomplete: Whole = { placed: new Date(), payload: 1, lines: [{}] };
// @ts-expect-error Plain data has no methods.
order.cancel();
// @ts-expect-error The class is the first argument.
validator.schema(Order, { as: Order });
