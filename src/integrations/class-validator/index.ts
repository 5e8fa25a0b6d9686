// This comes first, because a peer that is too old may crash the modules below as they load.
import './check-peers';

export type { ClassValidatorRulesOptions } from './options';
export { classValidatorRules } from './source';
export { toValidationErrors } from './validation-errors';
