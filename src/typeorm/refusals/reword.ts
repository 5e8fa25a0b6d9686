import type { Finding } from '../../engine/finding';
import { extendPath } from '../../model/path';
import { fieldsOf, readField } from '../entities/fields';
import { schemaSpec } from '../entities/schema-spec';
import type { Wording } from '../session/database-errors';
import type { Session } from '../session/session';
import { rowsOf } from './failure';
import type { FailedStatement } from './failure';
import { schemaFinding } from './schema-findings';

/** Gives the findings of a refusal in the words of `databaseErrors`. A trigger's error has none of its own. */
export function reword(
  { installation }: Session,
  statement: FailedStatement,
  findings: readonly Finding[],
  { path, code, message }: Wording,
): Finding[] {
  const rows = rowsOf(statement);
  const sole = rows.length === 1 && !statement.deferred ? rows[0] : undefined;
  const rules = installation.rulesOf(statement.metadata);
  return (findings.length > 0 ? findings : [schemaFinding(schemaSpec('Check'), rules, undefined, sole)]).map(
    (finding) => {
      const options = { ...finding.spec.options, ...(code && { code }), ...(message !== undefined && { message }) };
      const worded = { ...finding, spec: { ...finding.spec, options } };
      if (path === undefined) return worded;
      const draft = rows.find((row) => finding.object && row.draft.given === finding.object)?.draft;
      const field = fieldsOf(rules.metadata).get(path);
      return {
        ...worded,
        spec: { ...worded.spec, path: undefined },
        path: extendPath(draft?.path, path),
        value: field && readField(draft?.given, field),
      };
    },
  );
}
