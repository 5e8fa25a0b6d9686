export * from './core';

export { NoCycle, NoOverlap, RowCount } from './constraints/across-rows';
export type { NoCycleOptions, NoOverlapOptions, RowCountOptions } from './constraints/across-rows';
export { Exists, IsUnique } from './constraints/database';
export type { ExistsOptions, IsUniqueOptions } from './constraints/database';
export { withValidation } from './typeorm/session/ambient';
export type { WithValidationOptions } from './typeorm/session/ambient';
export type { AuditOptions, AuditedRow } from './typeorm/inspect/audit';
export type { SchemaFinding } from './typeorm/lookups/schema-report';
export type { SkippedRule } from './typeorm/inspect/skipped-rules';
export type { InstallOptions, SchemaRule } from './typeorm/session/installation';
export { installValidation } from './typeorm/validation';
export type { DatabaseValidateOptions, Validation } from './typeorm/validation';
export { loadMapping } from './sources/load-mapping';
export type { LoadMappingOptions } from './sources/load-mapping';
export { mapColumns } from './sources/map-columns';
