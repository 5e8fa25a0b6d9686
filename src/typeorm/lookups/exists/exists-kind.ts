import type { RuleKind } from '../kind';
import { checkExists, guaranteeOfExists } from './backing';
import { implyExists } from './implied';
import { ExistsLookups, hasTrustedKey } from './lookups';
import { conditionsOf, defineExists } from './rule';

export const existsKind: RuleKind = {
  checkDefinition(setup, placed, spec) {
    const definition = defineExists(setup, placed.rule, spec, placed.field);
    if (typeof definition.question.where === 'object') conditionsOf(definition, definition.question.where);
  },
  answerer: (batch) => new ExistsLookups(batch),
  costOf(change, placed, spec) {
    const definition = defineExists(change.session.installation, placed.rule, spec, placed.field);
    const { question, implied, metadata } = definition;
    const isPlain = !question.where && implied.length === 0;
    return { isEnforced: isPlain && hasTrustedKey(change, definition, change.session.tableOf(metadata)), locks: false };
  },
  guaranteeOf: guaranteeOfExists,
  imply: implyExists,
  checkSchema: checkExists,
};
