import type { ExistsOptions } from 'typeorm-constraints';

/** Options for `Exists`: the row that is referred to has the same company as the one that refers to it. */
export const sameCompany: ExistsOptions<{ companyId?: number }> = {
  // A row with no company matches nothing.
  where: ({ object }) => ({ companyId: object.companyId ?? null }),
  uses: ['companyId'],
  message: 'must belong to the company',
};
