// This comes first, because a peer that is too old may crash the modules below as they load.
import './check-peers';

export { ConstraintViolationFilter } from './filter';
export type { ConstraintViolationFilterOptions } from './filter-options';
export { Input } from './input';
export { IntersectionType, OmitType, PartialType, PickType } from './mapped-types';
export { ValidationModule } from './module';
export type { ValidationModuleAsyncOptions, ValidationModuleOptions } from './module-options';
export { ConstraintsPipe } from './pipe';
export type { ConstraintsPipeOptions } from './pipe-options';
export { Validation, Validations } from './validations';
