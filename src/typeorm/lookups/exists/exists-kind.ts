import type { RuleKind } from '../kind';
import { checkExists, guaranteeOfExists } from './backing';
import { implyExists } from './implied';
import { ExistsLookups } from './lookups';
import { conditionsOf, defineExists } from './rule';

export const existsKind: RuleKind = {
  checkDefinition(setup, placed, spec) {
    const definition = defineExists(setup, placed.rule, spec, placed.field);
    if (typeof definition.question.where === 'object') conditionsOf(definition, definition.question.where);
  },
  answerer: (batch) => new ExistsLookups(batch),
  guaranteeOf: guaranteeOfExists,
  imply: implyExists,
  checkSchema: checkExists,
};
