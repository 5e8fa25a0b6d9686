export type { ClassValidatorRulesOptions } from './options';
export { classValidatorRules } from './source';
