// The integrations take these beside the public API. This file is no entry point of the package.
export { readDate, whyNoDate } from './constraints/calendar';
export { withheldIn } from './model/class-validator-hook';
export { declareInput } from './model/constraint';
export { CLASS_VALIDATOR, copyMembers, derivationsOf, derive } from './model/derived';
export { remember } from './model/remember';
export type { BuiltInReport } from './model/spec';
export { classOf, lineageOf } from './model/target';
