import type { EntityManager } from 'typeorm';
import { Email, Size, defineConstraint, withValidation } from 'typeorm-constraints';

declare module 'typeorm-constraints' {
  interface ValidationContext {
    tenantId?: number;
  }
}

/** Neither `any` nor a wider type passes for the one that is meant. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

export const InTenant = defineConstraint({
  code: 'InTenant',
  message: 'must start with {prefix}',
  defaults: { prefix: 'x-' },
  validate(value: string, ctx) {
    const manager: Same<typeof ctx.manager, EntityManager> = true;
    const tenantId: Same<typeof ctx.context.tenantId, number | undefined> = true;
    return manager && tenantId && value.startsWith(ctx.params.prefix);
  },
});

export class Account {
  @Email() @Size({ max: 80 }) @InTenant({ prefix: 'a' }) email!: string;
  // @ts-expect-error -- a rule for text
  @Email() age!: number;
}

export const accepted: Promise<number> = withValidation({ context: { tenantId: 1 } }, async () => 1);
// @ts-expect-error -- not the type that is declared above
export const refused = withValidation({ context: { tenantId: 'one' } }, async () => 1);
